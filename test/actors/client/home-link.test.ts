import assert from 'node:assert/strict';
import fc from 'fast-check';
import { expectHealthy, expectSpeech } from '../../simulator/expectations.js';
import { Simulation } from '../../simulator/simulation.js';
import { holds, within } from '../../support/checks.js';
import { withVendorSegment } from '../../support/pictures.js';
import { describe } from '../../support/suite.js';

/** A 720p30 call whose frames weigh 35 Mbit/s. */
const homeCall = (network = {}, { codec = 'auto', ...options } = {}) =>
  Simulation.call({ mode: { width: 1280, height: 720, fps: 30 }, client: { codec }, ...options }, (call) => {
    const filler = Buffer.alloc(42_000);
    call.camera.jpeg = [1, 2, 3].reduce(
      (jpeg) => withVendorSegment(jpeg, filler),
      Buffer.from(call.camera.jpeg),
    );
    Object.assign(call.network, { overheadBytes: 150, ...network });
  });

const step = (call) => call.client.status().quality_step;

describe('a simulated call on a home link', (test) => {
  test('a wide link carries MJPEG from the first frame, and stalls do not change that', async () => {
    const call = await homeCall({ bitsPerSecond: 200e6 });
    for (const seconds of [0.15, 0.3, 0.9, 2, 3]) {
      call.network.stall(seconds);
      await call.run(seconds + 6);
    }
    assert.deepEqual([call.codecs.targets.length, step(call)], [0, 'passthrough']);
  });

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
      assert.equal(step(call), expected);
      within(figures.frames, leastFrames, 610, `frames at ${bitsPerSecond}`);
      within(figures.p95DelayMs, 0, 250, `delay at ${bitsPerSecond}`);
      within(figures.p95SkewMs, 0, 15);
    }
    call.network.bitsPerSecond = 100e6;
    await call.run(15);
    assert.deepEqual([step(call), call.client.status().audio_codec], ['passthrough', 'pcm']);
    await expectHealthy(call, 5, 220);
    assert.equal(call.codecs.corrupt, 0);
  });

  test('a call that begins on a very slow link is never sent a whole JPEG', async () => {
    const call = await homeCall({ bitsPerSecond: 300e3, sent: [] });
    await call.run(2);
    await expectSpeech(call, 10);
    assert.ok(call.network.sent.every(({ bundle }) => !bundle?.video || bundle.video.codec === 'h264'));
  });

  test('a distant relay is first sent H.264, and jitter does not keep the quality down', async () => {
    const call = await homeCall({ bitsPerSecond: 8e6, latencyMs: 20, jitterMs: 40, sent: [] });
    assert.equal(call.network.sent.find(({ bundle }) => bundle?.video).bundle.video.codec, 'h264');
    await call.run(20);
    await expectHealthy(call, 20, 280);
    assert.equal(step(call), 'full');
  });

  test('after a damaged frame the picture holds, a key frame is asked for, and sound goes on', async () => {
    const call = await homeCall({ latencyMs: 40 }, { codec: 'h264' });
    await call.run(10);
    const keys = call.codecs.keys;
    const slates = call.judge.slates;
    call.codecs.damage = true;
    within((await expectSpeech(call, 2)).missing, 1, 6);
    assert.deepEqual([call.codecs.keys, call.codecs.corrupt, call.judge.slates], [keys + 1, 0, slates]);
    assert.match(call.entered('uvc-sink', /awaiting-key/)[0].reason, /damaged/);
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

  test('mute and camera off send nothing that was still in an encoder', async () => {
    const call = await homeCall({}, { codec: 'h264' });
    for (let turn = 0; turn < 8; turn++) {
      call.client.handlers.mute({});
      call.client.handlers['pause-camera']({});
      call.network.sent = [];
      await call.run(0.2);
      assert.deepEqual(
        call.network.sent.filter(({ bundle }) => bundle),
        [],
      );
      call.client.handlers.unmute({});
      call.client.handlers['resume-camera']({});
      await call.run(0.505);
    }
    await expectHealthy(call);
    assert.equal(call.codecs.corrupt, 0);
  });

  test('a relay without H.264 gets MJPEG, unless H.264 was demanded', async () => {
    await expectHealthy(await homeCall({ latencyMs: 20 }, { decodable: [] }));
    assert.match(
      (await homeCall({}, { codec: 'h264', decodable: [] })).client.outcome.message,
      /cannot decode h264/,
    );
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
      assert.deepEqual([call.codecs.corrupt, call.judge.disordered, step(call)], [0, 0, 'passthrough']);
      within(call.judge.oldestMs, 0, 1000);
    });
    return holds(property, 10);
  });
});

describe('a simulated call with low latency', (test) => {
  test('sound leaves every 10 ms without waiting for a frame, in sync and within 25 ms', async () => {
    const call = await Simulation.call({ client: { lowLatency: true } });
    call.network.sent = [];
    within((await expectHealthy(call, 10, 25)).maxSkewMs, 0, 5);
    const sounds = call.network.sent.map(({ bundle }) => bundle).filter((bundle) => bundle?.audio.length > 0);
    within(sounds.length, 999, 1001);
    assert.ok(sounds.every(({ video }) => !video));
  });

  test('the delay is low again soon after a hiccup, and a stalled camera leaves speech alone', async () => {
    const call = await Simulation.call({ client: { lowLatency: true } });
    await call.run(8);
    call.network.stall(0.05);
    await call.run(3);
    await expectHealthy(call, 3, 30);
    call.camera.working = false;
    await expectSpeech(call, 2);
    assert.equal(call.relay.status().mode, 'mic-only');
  });
});
