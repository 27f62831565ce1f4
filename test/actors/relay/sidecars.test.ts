import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { Sidecars } from '../../../actors/relay/sidecars.js';
import { csv } from '../../../analyzer/csv.js';
import { parseTarget } from '../../../config/address.js';
import { RecordingTimeline } from '../../../model/recording-timeline.js';
import { Cutter, Joiner } from '../../../transport/nats/pieces.js';
import { machinesPage } from '../../../web/server/statecharts.js';
import { holds } from '../../support/checks.js';
import { describe } from '../../support/suite.js';

function disk(cap = 8) {
  const writes = [];
  const logs = [];
  const write = (path, content) =>
    new Promise((resolve, reject) => writes.push({ path, ...JSON.parse(content), resolve, reject }));
  const sidecars = new Sidecars(cap, write, (_, message) => logs.push(message));
  const record = (id) => {
    sidecars.open(id, `${id}.mkv`, ['timing']);
    sidecars.add(id, 'timing', { from: id });
    return sidecars.save(id);
  };
  return { sidecars, writes, logs, record };
}

describe('sidecars', (test) => {
  test('saves that finish in any order never mix or lose samples', () =>
    holds(
      fc.asyncProperty(fc.shuffledSubarray([0, 1, 2, 3, 4], { minLength: 5 }), async (order) => {
        const { sidecars, writes, record } = disk();
        const saves = ['a', 'b', 'c', 'd', 'e'].map(record);
        sidecars.add('a', 'timing', { from: 'too late' });
        for (const at of order) await (writes[at].resolve(), saves[at]);
        for (const { path, recording, samples } of writes)
          assert.deepEqual([path, samples], [`${recording}.timing.json`, [{ from: recording }]]);
        assert.deepEqual([writes.length, sidecars.pending], [5, []]);
      }),
      40,
    ));

  test('a failed write is kept for another try, and a discarded one is not', async () => {
    const { sidecars, writes, record } = disk();
    const saves = ['a', 'b'].map(record);
    for (const { reject } of writes.splice(0)) reject(new Error('no space'));
    await Promise.all(saves);
    sidecars.discard('a');
    const retried = sidecars.saveAll();
    writes[0].resolve();
    await retried;
    assert.deepEqual([writes.map(({ samples }) => samples), sidecars.pending], [[[{ from: 'b' }]], []]);
  });

  test('beyond the cap the oldest is given up, and that is reported', () => {
    const { sidecars, logs, record } = disk(2);
    ['a', 'b', 'c'].forEach(record);
    assert.deepEqual([sidecars.pending, sidecars.evicted], [['b', 'c'], 1]);
    assert.match(logs[0], /telemetry of a was given up/);
  });

  test('with any pauses, times in a recording only rise, and leave no hole', () =>
    holds(
      fc.property(fc.array(fc.constantFrom('pause', 'resume', 'none'), { maxLength: 40 }), (commands) => {
        const timeline = new RecordingTimeline();
        const times = commands.flatMap(
          (command, at) => (timeline[command]?.(10 * at), timeline.place(10 * at) ?? []),
        );
        assert.deepEqual(
          times,
          times.map((_, at) => 10 * at),
        );
      }),
    ));
});

describe('services', (test) => {
  test('whatever pieces are lost, only whole messages come out, in order', () =>
    holds(
      fc.property(
        fc.array(fc.uint8Array({ maxLength: 60, size: 'max' })),
        fc.func(fc.nat(6)),
        (messages, dice) => {
          const cutter = new Cutter();
          const joiner = new Joiner();
          let count = 0;
          for (const message of messages) {
            const pieces = cutter.cut(message, 20);
            const kept = pieces.filter(() => dice(count++) > 0);
            const joined = kept.flatMap((piece) => joiner.join(piece, 60) ?? []);
            assert.ok(pieces.every(({ length }) => length <= 20));
            assert.deepEqual(joined, kept.length === pieces.length ? [Buffer.from(message)] : []);
          }
        },
      ),
    ));

  test('a target on NATS names its brokers and its relay, which cannot be a wildcard', () => {
    assert.deepEqual(parseTarget('nats://a:1,b:2/studio'), {
      nats: 'nats://a:1,nats://b:2',
      relay: 'studio',
    });
    assert.deepEqual(parseTarget('tls://a:1'), { nats: 'tls://a:1', relay: 'relay' });
    for (const name of ['*', 'a.>', 'a b']) assert.throws(() => parseTarget(`nats://a:1/${name}`));
  });

  test('text stays text in CSV', () =>
    assert.equal(csv([{ a: '=1+1', b: 'x,"y"', c: -2 }]), 'a,b,c\n\'=1+1,"x,""y""",-2\n'));

  test("the manual's diagrams are those of the machines", () => {
    assert.ok(readFileSync('docs/machines.md', 'utf8') === machinesPage(), 'Run "npm run docs".');
  });
});
