import assert from 'node:assert/strict';
import { expectHealthy, expectSpeech } from '../../../simulator/expectations.js';
import { homeCall, qualityStep } from '../../../simulator/home-call.js';
import { lossyCall, pathOf, setLink } from '../../../simulator/lossy-call.js';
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

describe('a call whose first round trips are long', (test) => {
  test('it passes frames untouched within 4 s of the relay proving near, and speech is whole meanwhile', async () => {
    const call = await slowAtFirst(1);
    await expectSpeech(call, 2);
    assert.equal(qualityStep(call), 'passthrough');
    await expectHealthy(call, 1, 200);
  });

  test('four slow trips of code that has not run before do not make it begin compressed', async () => {
    const call = await nearAfter(7, 85);
    assert.deepEqual(call.entered('uplink', /compressed/), []);
  });

  test('it leaves UDP again when the relay proves near', async () => {
    const call = await nearAfter(20, 1500);
    assert.equal(call.entered('uplink', /path\.udp/).length, 1);
    await call.run(3);
    assert.deepEqual([qualityStep(call), ...pathOf(call)], ['passthrough', 'tcp', 'tcp']);
    await expectHealthy(call, 1, 200);
  });

  test('it stays compressed if the relay is really far', async () => {
    const call = await slowAtFirst(60);
    await call.run(3);
    assert.deepEqual(call.entered('uplink', /trying$|passthrough/), []);
  });

  test('on a near link that is narrow, no whole JPEG is sent, and speech is whole', async () => {
    const call = await slowAtFirst(1, { bitsPerSecond: 5e6 });
    await expectSpeech(call, 5);
    assert.deepEqual(call.entered('uplink', /passthrough/), []);
  });
});
