import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { ESLint } from 'eslint';
import tseslint from 'typescript-eslint';
import { describe } from '../support/suite.js';

const CLIENT = 'actors/client/client.ts';
const EPOCH_CLOCK = 'actors/relay/epoch-clock-stage.ts';

// The project's own configuration, less the rules that need types: they are slow, and read only saved files.
const eslint = new ESLint({ overrideConfig: tseslint.configs.disableTypeChecked });

async function errorsIn(filePath, text) {
  const [{ messages }] = await eslint.lintText(text, { filePath });
  return messages
    .filter(({ severity }) => severity === 2)
    .map(({ ruleId, message }) => `${ruleId}: ${message}`)
    .join('\n');
}

const errorsWith = (path, line) => errorsIn(path, `${readFileSync(path, 'utf8')}\n${line}\n`);

describe('the linter', (test) => {
  test('it passes the client and the epoch clock as they are, and an import that goes the right way', async () => {
    assert.equal(await errorsWith(CLIENT, ''), '');
    assert.equal(await errorsWith(EPOCH_CLOCK, ''), '');
    assert.equal(await errorsWith(CLIENT, "import '../runtime/closers.js';"), '');
  });

  for (const [path, line] of [
    [CLIENT, "import '../relay/relay.js';"],
    [CLIENT, "export type { Relay } from '../relay/relay.js';"],
    [CLIENT, "export type Other = import('../relay/relay.js').Relay;"],
    [EPOCH_CLOCK, "import '../client/client.js';"],
    [EPOCH_CLOCK, "import '../probes/direct-probe.js';"],
    [EPOCH_CLOCK, "export const load = () => import('../probes/direct-probe.js');"],
  ]) {
    test(`it refuses the direction of "${line}" in ${path}`, async () =>
      assert.match(await errorsWith(path, line), /^imports\/directions: actors\/\w+\/ may import only/m));
  }

  test('it holds the directions between the rooms of a folder', async () => {
    const [clock, session] = ['timing/epoch-clock', 'session/call-session'].map(
      (name) => `actors/relay/${name}.ts`,
    );
    assert.match(
      await errorsWith(clock, "import '../session/caller-id.js';"),
      /^imports\/rooms: .* timing\/ may import none/,
    );
    assert.equal(await errorsWith(session, "import '../timing/examine-bundle.js';"), '');
  });

  test('it refuses a circle that only an import of types closes', async () => {
    const lines = "import type { Relay } from './relay.js';\nexport type Owner = Relay;";
    assert.match(
      await errorsWith(EPOCH_CLOCK, lines),
      /^imports\/no-circles: .*relay\.ts → .*epoch-clock-stage\.ts/,
    );
  });

  test('it refuses a file that lies loose in actors/, and passes the same in a sub-folder', async () => {
    const text = 'export const one = 1;\n';
    assert.match(await errorsIn('actors/loose.ts', text), /^imports\/directions: Put this file in one of/);
    assert.equal(await errorsIn('actors/runtime/loose.ts', text), '');
  });
});
