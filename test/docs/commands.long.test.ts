import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { installChromium } from '../support/browsers/chromium.js';
import { output } from '../support/processes.js';
import { describe, temporaryFolder } from '../support/suite.js';
import { needsOf, SHELL_BLOCKS } from './pages.js';
import { copyOfProject } from './project-copy.js';
import { BLOCK_SECONDS, runBlock } from './run-block.js';

/** The only line that is taken out of a block before it runs: the tests cannot run themselves. */
const NPM_TEST = /^npm test\b.*$/m;
const SECONDS = BLOCK_SECONDS + 120;

const isForTheClone = ({ text }) => /^npm /m.test(text);

async function runInClone(text) {
  // A block has no network, so it could not fetch the browser itself.
  if (text.includes('test:browser')) installChromium();
  const clone = copyOfProject();
  const prefix = temporaryFolder();
  const env = { npm_config_prefix: prefix, npm_config_offline: 'true', npm_config_update_notifier: 'false' };
  await runBlock(text.replace(NPM_TEST, ''), { cwd: clone, env });
  if (/^npm start/m.test(text)) assert.match(readdirSync(join(clone, 'farcam-out')).join(), /\.mkv/);
  if (/^npm link/m.test(text)) assert.match(await output(join(prefix, 'bin/farcam'), '--version'), /^\d+\./);
}

describe("the docs' shell blocks", (test) => {
  for (const block of SHELL_BLOCKS.filter((block) => !needsOf(block))) {
    const run = isForTheClone(block) ? runInClone : runBlock;
    test(`the block at ${block.where} works as written`, () => run(block.text), SECONDS);
  }

  test('a command that fails is noticed, even before the last line', () =>
    assert.rejects(
      runBlock('nats-server -a 127.0.0.1 &\nfarcam pair nobody --revoke\ntrue'),
      /A command failed/,
    ));

  test('a background command that does not stay up is noticed', () =>
    assert.rejects(runBlock('cat missing &\nwait'), /A background command has ended/));
});
