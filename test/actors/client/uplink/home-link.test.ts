import assert from 'node:assert/strict';
import { expectHealthy, expectSpeech } from '../../../simulator/expectations.js';
import { Simulation } from '../../../simulator/simulation.js';
import { within } from '../../../support/checks.js';
import { describe } from '../../../support/suite.js';
import { homeCall, qualityStep } from '../../../simulator/home-call.js';

describe('a simulated call on a home link', (test) => {
  test('a wide link carries MJPEG from the first frame, and stalls do not change that', async () => {
    const call = await homeCall({ bitsPerSecond: 200e6 });
    for (const seconds of [0.15, 0.3, 0.9, 2, 3]) {
      call.network.stall(seconds);
      await call.run(seconds + 6);
    }
    assert.deepEqual([call.codecs.targets.length, qualityStep(call)], [0, 'passthrough']);
  });

  test('a call that begins on a very slow link is never sent a whole JPEG', async () => {
    const call = await homeCall({ bitsPerSecond: 300e3, sent: [] });
    await call.run(2);
    await expectSpeech(call, 10);
    assert.ok(call.network.sent.every(({ bundle }) => !bundle?.video || bundle.video.codec === 'h264'));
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
