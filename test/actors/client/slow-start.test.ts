import assert from 'node:assert/strict';
import { expectHealthy } from '../../simulator/expectations.js';
import { homeCall, qualityStep } from '../../simulator/home-call.js';
import { describe } from '../../support/suite.js';

/** A call whose round trip is 60 ms for the first second, and `laterMs` from then on. */
async function slowAtFirst(laterMs, network = {}) {
  const call = await homeCall({ latencyMs: 30, ...network }, {}, (early) =>
    early.time.at(early.time.nowUs + 1e6, () => (early.network.latencyMs = laterMs / 2)),
  );
  assert.notEqual(call.entered('uplink', /rate\.compressed/).length, 0);
  return call;
}

const tries = (call) => call.entered('uplink', /passthrough\.proving/).length;

describe('a call whose first round trips are long', (test) => {
  test('it passes frames untouched as soon as the relay proves near', async () => {
    const call = await slowAtFirst(1);
    assert.deepEqual([qualityStep(call), tries(call)], ['passthrough', 1]);
    await call.run(2);
    await expectHealthy(call, 1, 200);
  });

  test('it stays compressed if the relay is really far', async () => {
    assert.equal(tries(await slowAtFirst(60)), 0);
  });

  test('on a near link that is narrow, passthrough is tried no more than once', async () => {
    const call = await slowAtFirst(1, { bitsPerSecond: 5e6 });
    await call.run(5);
    assert.ok(tries(call) <= 1);
    assert.notEqual(qualityStep(call), 'passthrough');
  });
});
