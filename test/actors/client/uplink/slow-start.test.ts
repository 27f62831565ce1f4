import assert from 'node:assert/strict';
import { expectHealthy } from '../../../simulator/expectations.js';
import { homeCall, qualityStep } from '../../../simulator/home-call.js';
import { lossyCall, pathOf, setLink } from '../../../simulator/lossy-call.js';
import { within } from '../../../support/checks.js';
import { describe } from '../../../support/suite.js';

/** A call whose round trip is 60 ms for the first second, and `laterMs` from then on. */
async function slowAtFirst(laterMs, network = {}) {
  const call = await homeCall({ latencyMs: 30, ...network }, {}, (early) =>
    early.time.at(early.time.nowUs + 1e6, () => (early.network.latencyMs = laterMs / 2)),
  );
  assert.notEqual(call.entered('uplink', /rate\.compressed/).length, 0);
  return call;
}

/** A call that may use UDP, whose round trip falls from twice `firstMs` to 1 ms at `atMs`. */
function nearAfter(firstMs, atMs) {
  const link = (latencyMs) => ({ latencyMs, bitsPerSecond: 1e9 });
  return lossyCall(link(firstMs), {}, (early) =>
    early.time.at(early.time.nowUs + 1000 * atMs, () => setLink(early, link(0.5))),
  );
}

const tries = (call) => call.entered('uplink', /passthrough\.proving/).length;

describe('a call whose first round trips are long', (test) => {
  test('it passes frames untouched as soon as the relay proves near', async () => {
    const call = await slowAtFirst(1);
    assert.deepEqual([qualityStep(call), tries(call)], ['passthrough', 1]);
    await call.run(2);
    await expectHealthy(call, 1, 200);
  });

  test('four slow trips of code that has not run before do not make it begin compressed', async () => {
    const call = await nearAfter(7, 85);
    assert.deepEqual(call.entered('uplink', /compressed/), []);
  });

  test('it leaves UDP again if the relay proves near soon after the move', async () => {
    const call = await nearAfter(20, 1500);
    const [[moved], [passed]] = [/path\.udp/, /passthrough/].map((state) => call.entered('uplink', state));
    within(passed.at - moved.at, 0, 2000);
    await call.run(2);
    assert.deepEqual([qualityStep(call), ...pathOf(call)], ['passthrough', 'tcp', 'tcp']);
    await expectHealthy(call, 1, 200);
  });

  test('a round trip that turns short later is left to the probes', async () => {
    const call = await nearAfter(20, 6000);
    await call.run(6);
    assert.equal(tries(call), 0);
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
