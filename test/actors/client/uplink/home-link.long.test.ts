import assert from 'node:assert/strict';
import fc from 'fast-check';
import { expectHealthy, expectSpeech } from '../../../simulator/expectations.js';
import { holds, within } from '../../../support/checks.js';
import { describe } from '../../../support/suite.js';
import { homeCall, qualityStep } from '../../../simulator/home-call.js';

describe('a simulated call on a home link', (test) => {
  test('a relay that is busy most of the time is not taken for a narrow link', async () => {
    const call = await homeCall();
    for (let turn = 0; turn < 30; turn++) {
      call.network.stall(0.3);
      await call.run(0.32);
    }
    assert.equal(call.codecs.targets.length, 0);
  });

  test('bits give way first, then size, then frames; speech stays whole; and all of it returns', async () => {
    const call = await homeCall();
    for (const [bitsPerSecond, expected, leastFrames] of [
      [10e6, 'full', 590],
      [2e6, 'fewer-bits', 590],
      [800e3, 'smaller', 590],
      [300e3, 'fewer-frames', 150],
    ]) {
      call.network.bitsPerSecond = bitsPerSecond;
      await call.run(8);
      const figures = await expectSpeech(call, 20);
      assert.equal(qualityStep(call), expected);
      within(figures.frames, leastFrames, 610, `frames at ${bitsPerSecond}`);
      within(figures.p95DelayMs, 0, 250, `delay at ${bitsPerSecond}`);
      within(figures.p95SkewMs, 0, 15);
    }
    call.network.bitsPerSecond = 100e6;
    await call.run(15);
    assert.deepEqual([qualityStep(call), call.client.status().audio_codec], ['passthrough', 'pcm']);
    await expectHealthy(call, 5, 220);
    assert.equal(call.codecs.corrupt, 0);
  });

  test('a distant relay is first sent H.264, and jitter does not keep the quality down', async () => {
    const call = await homeCall({ bitsPerSecond: 8e6, latencyMs: 20, jitterMs: 40, sent: [] });
    assert.equal(call.network.sent.find(({ bundle }) => bundle?.video).bundle.video.codec, 'h264');
    await call.run(20);
    await expectHealthy(call, 20, 280);
    assert.equal(qualityStep(call), 'full');
  });

  test('a relay that decodes too slowly says so, is sent less, and is sent all again when it can', async () => {
    const call = await homeCall({}, { codec: 'h264' });
    call.codecs.decodeMs = 50;
    await call.run(15);
    const figures = await expectSpeech(call, 10);
    within(figures.frames, 100, 170);
    within(figures.p95SkewMs, 0, 15);
    assert.match(call.relay.status().detail, /too slow to decode .* 1\d frames a second/);
    call.codecs.decodeMs = 6;
    await call.run(8);
    within((await call.run(5)).frames, 148, 152);
  });

  test('no run of link changes shows a corrupt, old or disordered frame, or keeps the quality down', () => {
    const change = fc.oneof(
      fc
        .constantFrom(500e3, 2e6, 6e6, 30e6)
        .map((bitsPerSecond) => (network) => Object.assign(network, { bitsPerSecond })),
      fc.constantFrom(0.2, 1.2, 3).map((seconds) => (network) => network.stall(seconds)),
      fc.constant((network) => network.cut()),
    );
    const steps = fc.array(fc.tuple(change, fc.integer({ min: 1, max: 6 })), { minLength: 2, maxLength: 5 });
    const property = fc.asyncProperty(fc.nat(1000), steps, async (seed, changes) => {
      const call = await homeCall({ jitterMs: 5 }, { seed });
      for (const [inflict, seconds] of changes) {
        inflict(call.network);
        await call.run(seconds);
      }
      call.network.bitsPerSecond = Infinity;
      await call.run(25);
      assert.deepEqual(
        [call.codecs.corrupt, call.judge.disordered, qualityStep(call)],
        [0, 0, 'passthrough'],
      );
      within(call.judge.oldestMs, 0, 1000);
    });
    return holds(property, 10);
  });
});
