import assert from 'node:assert/strict';
import { inspectJpeg } from '../../../media/jpeg/jpeg.js';
import { slate } from '../../../media/picture/slate.js';
import { expectHealthy, expectSpeech } from '../../simulator/expectations.js';
import { within } from '../../support/checks.js';
import { describe } from '../../support/suite.js';
import { usbCall } from '../../simulator/usb-call.js';

describe('a simulated call with a USB host', (test) => {
  test('when the host changes mode, the camera is reopened to match and no frame of the old size follows', async () => {
    const call = await usbCall();
    const mode = { width: 96, height: 64, fps: 15 };
    const widths = new Set();
    call.screen.choose({ mode });
    call.relay.uvc.handoffs$.subscribe(({ data }) => widths.add(inspectJpeg(data).width));
    within((await expectSpeech(call, 3)).frames, 40, 47);
    assert.deepEqual([...widths], [96]);
    assert.deepEqual(call.camera.opens.at(-1).request.capture, mode);
    assert.equal(call.client.status().video_mode, '96x64@15');
  });

  test('no frame is sent while the host is not watching, and the call stays healthy', async () => {
    const call = await usbCall();
    call.screen.choose({ watching: false });
    await call.run(0.2);
    call.network.sent = [];
    await expectSpeech(call, 70);
    assert.ok(call.network.sent.every(({ bundle }) => !bundle?.video));
    assert.deepEqual([call.relay.status().health, call.camera.isOpen], ['flowing', true]);
    call.screen.choose({ watching: true });
    await expectSpeech(call, 0.3);
    await expectHealthy(call);
  });

  test('a camera on demand is open only while the host watches', async () => {
    const call = await usbCall({ client: { cameraOnDemand: true } }, ({ screen }) =>
      screen.choose({ watching: false }),
    );
    assert.equal(call.camera.opens.length, 0);
    for (const watching of [true, false, true]) {
      call.screen.choose({ watching });
      await expectSpeech(call, 1);
      assert.equal(call.camera.isOpen, watching);
    }
    await expectHealthy(call);
  });

  test('a host that records but takes nothing is a stall, which the healer restarts without a replug', async () => {
    const call = await usbCall();
    call.speaker.activity = { recording: true, moving: false };
    assert.equal((await call.run(3)).missing, 0);
    assert.equal(call.entered('uac-sink', /stalled/).length > 0, true);
    assert.deepEqual([call.relay.status().restarts, call.replugs], [{ uvc: 0, uac: 1 }, 0]);
    call.speaker.activity = { recording: true, moving: true };
    await call.run(3);
    await expectHealthy(call, 3, 170);
  });

  test('without a client the host gets the slate, and its outputs stay open', async () => {
    const call = await usbCall();
    void call.client.close();
    await call.run(5);
    assert.deepEqual(call.screen.last, slate(call.mode));
    assert.deepEqual([call.screen.opens, call.screen.closed, call.speaker.opens], [1, false, 1]);
  });

  test('recover-usb restarts both sinks or neither, and never replugs', async () => {
    const call = await usbCall();
    const { handlers } = call.relay;
    handlers['recover-uac']({});
    assert.throws(() => handlers['recover-usb']({}), /uac sink was restarted .* cooldown/);
    await call.run(3.1);
    handlers['recover-usb']({});
    await call.run(2);
    assert.deepEqual([call.relay.status().restarts, call.replugs], [{ uvc: 1, uac: 2 }, 0]);
    await expectHealthy(call, 3, 170);
  });

  test('requests during a reset are refused, and the reset has a longer cooldown of its own', async () => {
    const call = await usbCall();
    const { handlers } = call.relay;
    const resetting = handlers['reset-usb']({ confirm: true });
    await assert.rejects(handlers['reset-usb']({ confirm: true }), /being reset/);
    for (const name of ['uvc', 'uac', 'usb'])
      assert.throws(() => handlers[`recover-${name}`]({}), /being reset/);
    await call.run(5);
    await resetting;
    handlers['recover-usb']({});
    await assert.rejects(handlers['reset-usb']({ confirm: true }), /gadget was reset .* cooldown/);
    await call.run(27);
    void handlers['reset-usb']({ confirm: true });
    await call.run(2);
    assert.equal(call.replugs, 2);
    await expectHealthy(call, 3, 170);
  });

  test('a reset that hangs or fails is reported, and soft recovery works after it', async () => {
    for (const [replug, reason] of [
      [() => new Promise(() => {}), /did not finish/],
      [() => Promise.reject(new Error('No controller.')), /No controller/],
    ]) {
      const call = await usbCall({}, (each) => (each.replug = replug));
      const refused = assert.rejects(call.relay.handlers['reset-usb']({ confirm: true }), reason);
      await call.run(13);
      await refused;
      assert.match(call.relay.handlers['recover-usb']({}).detail, /Both sinks/);
    }
  });
});
