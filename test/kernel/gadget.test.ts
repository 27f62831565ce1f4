import assert from 'node:assert/strict';
import { mkdirSync, readdirSync, readFileSync, rmdirSync, writeFileSync } from 'node:fs';
import { release } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { GADGETS, Gadget } from '../../gadget/usb/gadget.js';
import { isBefore } from '../../gadget/usb/kernel-release.js';
import { inspectJpeg } from '../../media/jpeg/jpeg.js';
import { Mosaic } from '../../media/jpeg/mosaic.js';
import { slate } from '../../media/picture/slate.js';
import { output, runFarcam } from '../support/processes.js';
import { numbered, numberOf } from '../support/media/signal.js';
import { afterTest, cleanUp, describe, until } from '../support/suite.js';
import { expectRising, grabFrames, heldBy, load, rawPcm, record } from './guest.js';
import { hostAttribute, hostDevices, loadUsb, PLAN, SMALL, UsbCall } from './usb-call.js';

function expectSent(call, frames) {
  expectRising(frames.map(numberOf).filter((id, at, ids) => id !== ids[at - 1]));
  for (const frame of frames) assert.ok(numbered(call.jpeg, numberOf(frame)).equals(frame));
}

async function expectFlowing(call) {
  const [frames, positions] = await Promise.all([call.frames(5), call.sound(50)]);
  expectSent(call, frames);
  expectRising(positions);
  await until(call.logs, async () => /flowing|lagging/.test((await call.ask('status')).health));
}

describe('farcam gadget', (test) => {
  test('a controller without isochronous endpoints is named as the cause, and nothing is left', async () => {
    await load('dummy_hcd');
    await assert.rejects(new Gadget('farcam').up(PLAN, undefined), /kernel says: .*isochronous endpoints/);
    assert.deepEqual(readdirSync(GADGETS), []);
  });

  test('doctor says what to change when there is no controller', async () => {
    const { code, stdout } = await runFarcam(['doctor', '--video-out', 'uvc']);
    assert.equal(code, 1);
    assert.match(
      stdout,
      /fail +controller .*dtoverlay=dwc2[^]*ok +modules[^]*fail +gadget .*farcam gadget up/,
    );
  });

  test('up and down can be repeated, and leave another gadget alone', async () => {
    await loadUsb();
    const other = `${GADGETS}/other`;
    for (const path of [other, `${other}/strings/0x409`]) {
      mkdirSync(path);
      afterTest(() => rmdirSync(path));
    }
    writeFileSync(`${other}/strings/0x409/manufacturer`, 'Somebody');
    await assert.rejects(new Gadget('other').down(), /left alone/);
    const run = async (...args) => JSON.parse((await runFarcam([...args, '--json'])).stdout);
    const gadget = new Gadget('farcam');
    assert.equal((await run('gadget', 'up')).modes.length, 12);
    assert.equal(await gadget.up({ ...PLAN, uac: '1' }, undefined), false);
    assert.deepEqual(gadget.functions, ['uac2.0', 'uvc.0']);
    await assert.rejects(new Gadget('second').up(PLAN, undefined), /in use by "farcam"/);
    const checks = await run('doctor', '--video-out', 'uvc', '--audio-out', 'uac');
    assert.deepEqual(
      checks.filter(({ status }) => status === 'fail'),
      [],
    );
    assert.equal((await run('gadget', 'down')).state, 'down');
    assert.equal(await gadget.down(), false);
    assert.deepEqual(readdirSync(GADGETS), ['other']);
  });
});

// Starting a call takes the guest most of a minute, so these share one, and run in order.
describe('a call over USB, with UAC2', (test) => {
  const call = test.sharing(() => UsbCall.start());

  test('the host lists every mode, and no control that would do nothing', async () => {
    const listed = await output('v4l2-ctl', '-d', call.camera, '--list-formats-ext');
    const expected = ['640x360', '640x480', '1280x720', '1920x1080'].flatMap((size) => [
      size,
      '30.000',
      '20.000',
      '15.000',
    ]);
    assert.deepEqual(listed.match(/\d+x\d+|[\d.]+(?= fps)/g), expected);
    const controls = await output('v4l2-ctl', '-d', call.camera, '--list-ctrls');
    // Linux 6.1 cannot be told to leave them out.
    assert.match(controls, isBefore(release(), '6.2') ? /brightness.*value=0[^]*auto_exposure/ : /^\s*$/);
    assert.equal(hostAttribute('bConfigurationValue'), '1');
  });

  test('frames arrive byte for byte and in order, with the sent sound beside them', async () => {
    const [frames, positions] = await Promise.all([call.frames(30), call.sound(200)]);
    expectSent(call, frames);
    expectRising(positions);
  });

  test('when the host changes mode, the client is told and the next frames have the new size', async () => {
    const frames = await grabFrames(call.camera, 5, '--set-fmt-video=width=640,height=480', '--set-parm=20');
    assert.deepEqual(new Set(frames.map((frame) => inspectJpeg(frame).height)), new Set([480]));
    await until(call.logs, async () => (await call.nats.ask('client', 'status')).video_mode === '640x480@20');
    call.jpeg = new Mosaic({ width: 1920, height: 1080 }).toJpeg();
    expectSent(call, await call.frames(5, '--set-fmt-video=width=1920,height=1080', '--set-parm=15'));
    call.jpeg = new Mosaic(SMALL).toJpeg();
    expectSent(call, await call.frames(5, '--set-fmt-video=width=640,height=360', '--set-parm=15'));
  });

  test('sound recorded after an idle spell holds nothing from before it', async () => {
    await call.sound(20);
    await until(call.logs, async () => /host-idle/.test((await call.ask('status')).stages['uac-sink']));
    const idleFrom = call.samples;
    await sleep(3000);
    const positions = await call.sound(100);
    assert.ok(Math.min(...positions) > idleFrom, `${positions[0]} was sent before ${idleFrom}`);
  });

  test('each soft recovery ends flowing, and the host sees no replug', async () => {
    const number = hostAttribute('devnum');
    for (const command of ['recover-uvc', 'recover-uac', 'recover-usb']) {
      await until(command, async () => (await call.ask(command)).ok);
      await expectFlowing(call);
    }
    assert.equal(hostAttribute('devnum'), number);
  });

  async function settled() {
    await until(call.logs, async () => {
      const status = await call.ask('status');
      return !status.host_watching && !status.host_listening && /host-idle/.test(status.stages['uac-sink']);
    });
    return heldBy(call.relay.pid);
  }

  test('twenty openings of camera and microphone end flowing and leak nothing', async () => {
    const before = await settled();
    for (let turn = 0; turn < 20; turn++) {
      const microphone = output('arecord', ...rawPcm(), '-s', 4800, '-D', call.microphone, '/dev/null');
      assert.equal((await Promise.all([grabFrames(call.camera, 1), microphone]))[0].length, 1);
    }
    await expectFlowing(call);
    assert.deepEqual(await settled(), before);
  }, 240);

  test('an unbind and rebind in mid-stream ends flowing and leaks nothing', async () => {
    const before = await settled();
    const number = hostAttribute('devnum');
    record(call.microphone);
    const watching = grabFrames(call.camera, 10_000).catch(() => {});
    await until(call.logs, async () => (await call.ask('status')).host_watching);
    await call.gadget.replug();
    await Promise.race([watching, sleep(2000)]);
    await cleanUp();
    await until(call.logs, () => hostDevices() && hostAttribute('devnum') !== number);
    await call.enumerated();
    await expectFlowing(call);
    assert.deepEqual(await settled(), before);
  });

  test('reset-usb needs confirmation, replugs once, and refuses what overlaps it', async () => {
    const number = hostAttribute('devnum');
    assert.match((await call.ask('reset-usb')).error, /confirm/);
    const replies = await Promise.all(
      ['reset-usb', 'reset-usb', 'recover-usb'].map((command) => call.ask(command, { confirm: true })),
    );
    assert.deepEqual(
      replies.map(({ ok }) => ok),
      [true, false, false],
      JSON.stringify(replies),
    );
    await until(call.logs, () => hostDevices() && hostAttribute('devnum') !== number);
    await call.enumerated();
    await expectFlowing(call);
  });

  test('without a client the gadget stays, with a slate and silence', async () => {
    const number = hostAttribute('devnum');
    await call.killSender();
    await sleep(2000);
    const recording = record(call.microphone);
    for (const frame of await grabFrames(call.camera, 3)) assert.ok(frame.equals(slate(SMALL)));
    await until('sound', () => recording.read().length > 96_000);
    assert.ok(recording.read().every((byte) => byte === 0));
    assert.equal(hostAttribute('devnum'), number);
  });

  test('the direct probe crosses the bus, and its events are identified on the host side', async () => {
    await until(call.logs, async () => (await call.ask('status')).client === null);
    const host = ['--host-camera', `v4l2:${call.camera}`, '--host-mic', `alsa:${call.microphone}`];
    const stimulus = ['--duration', 22, '--warmup', 6, '--period-ms', 2000, '--width-ms', 700];
    const { stdout, stderr } = await runFarcam([
      'probe',
      'direct',
      ...call.onNats,
      ...host,
      ...stimulus,
      '--json',
    ]);
    const report = JSON.parse(stdout || assert.fail(stderr));
    const ids = report.paired_events?.map((event) => event.server_event_id) ?? assert.fail(stdout + stderr);
    assert.ok(ids.length >= 6, stdout);
    expectRising(ids);
  });
});

describe('a call over USB, with UAC1', (test) => {
  test('frames arrive byte for byte, with the sent sound beside them', async () => {
    const call = await UsbCall.start({ uac: '1', packetBytes: 1024 });
    assert.match(readFileSync('/proc/asound/cards', 'utf8'), /UAC1/);
    assert.equal(
      readFileSync(`${call.gadget.path}/functions/uac1.0/function_name`, 'utf8').trim(),
      'Farcam Microphone',
    );
    // The first capture can end just after the slate, with nothing but repeats of the call's first frame.
    await call.frames(1);
    await expectFlowing(call);
  });
});
