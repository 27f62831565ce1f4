import assert from 'node:assert/strict';
import fc from 'fast-check';
import { Sidecars } from '../../../../actors/relay/recording/sidecars.js';
import { holds } from '../../../support/checks.js';
import { describe } from '../../../support/suite.js';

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
});
