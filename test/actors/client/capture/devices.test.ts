import assert from 'node:assert/strict';
import { inspectJpeg } from '../../../../media/jpeg/jpeg.js';
import { flatJpeg } from '../../../simulator/devices.js';
import { expectHealthy, expectSpeech } from '../../../simulator/expectations.js';
import { Simulation } from '../../../simulator/simulation.js';
import { near, within } from '../../../support/checks.js';
import { describe } from '../../../support/suite.js';

const bundles = (call) => call.network.sent.map(({ bundle }) => bundle).filter(Boolean);

describe('devices and controls in a simulated call', (test) => {
  for (const late of ['camera', 'microphone']) {
    test(`nothing plays alone while the ${late} takes a second to start, and nothing old follows`, async () => {
      const call = new Simulation();
      call[late].working = false;
      call.client = call.startClient();
      await call.run(1);
      assert.deepEqual([call.judge.frames.length, call.judge.firstSound], [0, undefined]);
      call[late].working = true;
      await call.run(0.5);
      near(call.judge.frames[0].atUs, call.judge.firstSound.atUs, 100_000);
      await expectHealthy(call);
      within(call.judge.oldestMs, 0, 150);
    });

    test(`a ${late} that starts 9.6 s late joins in sync, and is not left behind`, async () => {
      const call = await Simulation.call({}, (each) => (each[late].working = false));
      assert.equal(call.relay.status().health, 'starting');
      await call.run(6.6);
      call[late].working = true;
      await call.run(1);
      await expectHealthy(call);
    });

    test(`a call whose ${late} never delivers fails visibly after a minute`, async () => {
      const call = await Simulation.call({}, (each) => (each[late].working = false));
      await call.run(59);
      assert.equal(call.relay.status().health, 'failed');
      assert.match(call.client.status().detail, late === 'camera' ? /No picture/ : /No sound/);
      assert.equal(call.relay.handlers['upstream-sync']().planner_startup_timeouts, 1);
    });

    test(`a strict client exits with code 2 and names the ${late} that failed`, async () => {
      const call = await Simulation.call({ client: { strict: true } }, (each) => each[late].unplug());
      assert.equal(call.client.outcome.exitCode, 2);
      assert.equal(call.client.outcome.message, `"${late}" is not plugged in.`);
    });
  }

  test('speech goes on while the camera stalls, and the camera is reopened', async () => {
    const call = await Simulation.call();
    call.camera.working = false;
    await expectSpeech(call, 5);
    assert.equal(call.relay.status().mode, 'mic-only');
    assert.equal(call.entered('bundler', /mic-only/).at(-1).reason, 'The camera stalled.');
    assert.equal(call.camera.opens.length, 2);
    call.camera.working = true;
    await expectSpeech(call, 1);
    await expectHealthy(call);
    assert.equal(call.relay.status().mode, 'bundled-webcam-media');
  });

  test('a camera that cannot be opened does not hold up the microphone', async () => {
    const call = await Simulation.call({}, (each) => each.camera.unplug());
    within(call.judge.firstSound.atUs, 0, 300_000);
    await expectSpeech(call, 5);
  });

  test('an unplugged camera is reattached by its stable id', async () => {
    const call = await Simulation.call();
    call.camera.unplug();
    await expectSpeech(call, 4);
    call.camera.plugged = true;
    await expectSpeech(call, 1.5);
    await expectHealthy(call);
    assert.deepEqual(
      call.camera.opens.map(({ spec }) => spec),
      ['camera', 'id-camera'],
    );
  });

  test('while muted no sample leaves, and the first words after it are kept', async () => {
    const call = await Simulation.call();
    call.network.sent = [];
    call.client.handlers.mute({});
    assert.equal((await call.run(30)).missing, 0);
    assert.ok(bundles(call).length > 800 && bundles(call).every(({ audio }) => audio.length === 0));
    assert.ok(call.client.status().level > 0);
    const spoken = call.judge.samplesMade;
    call.judge.firstSound = undefined;
    call.client.handlers.unmute({});
    await expectSpeech(call, 1);
    // The judge needs up to two blocks to read a position after the fade.
    near(call.judge.firstSound.position, spoken, 480);
    await expectHealthy(call);
  });

  test('a paused camera is closed, and speech goes on', async () => {
    const call = await Simulation.call();
    call.network.sent = [];
    call.client.handlers['pause-camera']({});
    await expectSpeech(call, 3);
    assert.equal(call.camera.isOpen, false);
    assert.ok(bundles(call).every(({ video }) => !video));
    assert.equal(call.relay.status().health, 'flowing');
    call.client.handlers['resume-camera']({});
    await expectSpeech(call, 2);
    await expectHealthy(call);
  });

  test('another camera or quality takes effect mid-call without touching the sound', async () => {
    const call = await Simulation.call();
    await call.client.handlers.camera({ source: 'other' });
    await expectSpeech(call, 1);
    const quality = { width: 1280, height: 720, fps: 30 };
    call.client.handlers.quality({ quality });
    await expectSpeech(call, 1);
    assert.deepEqual(
      call.camera.opens.map(({ spec, request }) => [spec, request.capture]),
      [
        ['camera', call.mode],
        ['other', call.mode],
        ['id-other', quality],
      ],
    );
    await expectHealthy(call);
  });

  test('another microphone takes effect in a call without a camera', async () => {
    const call = await Simulation.call({ client: { choice: { camera: 'none' } } });
    await call.client.handlers.mic({ source: 'other' });
    await call.run(1);
    await expectSpeech(call, 2);
    assert.equal(call.microphone.opens.at(-1).spec, 'other');
    assert.equal(call.camera.opens.length, 0);
  });

  test('gain scales what is sent and what the meter shows', async () => {
    const call = await Simulation.call();
    call.client.handlers.gain({ gain: 0 });
    await call.run(0.1);
    call.network.sent = [];
    await call.run(1);
    const packets = bundles(call).flatMap(({ audio }) => audio);
    assert.ok(packets.length > 90 && packets.every(({ data }) => data.every((byte) => byte === 0)));
    assert.equal(call.client.handlers.level({}).level, 0);
  });

  test("frames of another size reach the sink in the relay's mode", async () => {
    const call = await Simulation.call(
      {},
      (each) => (each.camera.jpeg = flatJpeg({ width: 321, height: 241 })),
    );
    await expectHealthy(call);
    const { width, height } = inspectJpeg(call.screen.last);
    assert.deepEqual([width, height], [64, 48]);
  });
});
