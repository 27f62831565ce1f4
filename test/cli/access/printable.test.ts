import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { keyValueLines } from '../../../cli/print/key-values.js';
import { createLog } from '../../../cli/print/logger.js';
import { table } from '../../../cli/print/table.js';
import { printable, printableJson } from '../../../model/basics/printable.js';
import { systemClock } from '../../../model/system-clock.js';
import { member } from '../../support/servers/broker-members.js';
import { bareClient, startBroker } from '../../support/servers/nats-server.js';
import { runFarcam } from '../../support/processes.js';
import { describe, temporaryFolder, until } from '../../support/suite.js';

const CONTROLS = [...'\0\x07\b\r\x1b\x7f\x85\x9b\u061c\u200f\u2028\u2029\u202e\u2066'];
const HOSTILE = `a${CONTROLS.join('')}\nforged`;
const anyText = fc.string({
  unit: fc.oneof(fc.constantFrom(...CONTROLS, '\n'), fc.string({ unit: 'binary', maxLength: 1 })),
});

function assertText(output) {
  assert.deepEqual(
    CONTROLS.filter((control) => output.includes(control)),
    [],
    JSON.stringify(output),
  );
  assert.doesNotMatch(output, /^forged/m);
}

describe('text from elsewhere', (test) => {
  test('is one line in a log, a table and a list of keys, and whole in JSON', () => {
    const property = fc.property(anyText, (text) => {
      const logged = [];
      for (const logFormat of ['text', 'json'])
        createLog({ logLevel: 'info', logFormat }, systemClock, (line) => logged.push(line))('info', text);
      for (const line of [
        ...logged,
        table([[text, text]]),
        ...keyValueLines({ [text]: { a: text, b: [text] } }),
      ]) {
        assertText(line);
        assert.ok(!line.includes('\n'));
      }
      assertText(printableJson({ [text]: text }));
      assert.deepEqual(JSON.parse(printableJson([text])), [text]);
    });
    fc.assert(property, { seed: 1 });
  });

  test('keeps every script and emoji', () => {
    const text = 'Büro مکتب\u200cها 事務所 👩\u200d💻';
    assert.equal(printable(text), text);
  });

  test("stays text in ctl's list, replies and errors, and in a bug report", async () => {
    const broker = await startBroker();
    const summary = { health: HOSTILE, detail: HOSTILE };
    member(broker.url).bus.serve({
      name: 'relay',
      role: 'relay',
      version: '0.1.0',
      stages: [],
      summary: () => summary,
      respond: async (command) =>
        command === 'status' ? { ok: true, role: 'relay', ...summary } : { ok: false, error: HOSTILE },
    });
    const bare = await bareClient(broker);
    await until('the relay', () => bare.ask('relay', 'status'));
    for (const command of ['list', 'status', 'clock']) {
      for (const flags of [[], ['--json']]) {
        const { stdout, stderr } = await runFarcam(['ctl', '--nats', broker.url, command, ...flags]);
        assert.match(stdout + stderr, /forged/);
        assertText(stdout + stderr);
      }
    }
    const path = join(temporaryFolder(), 'report.txt');
    await runFarcam(['doctor', '--nats', broker.url, '--report', path]);
    const report = readFileSync(path, 'utf8');
    assert.match(report, /forged/);
    assertText(report);
  });
});
