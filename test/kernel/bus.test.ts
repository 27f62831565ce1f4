// What differs between kernels and controllers: pacing, failed packets, sleep, and stopping in mid-stream.
import assert from 'node:assert/strict';
import { closeSync, openSync, readFileSync, writeFileSync } from 'node:fs';
import { release } from 'node:os';
import koffi from 'koffi';
import { Subscription } from 'rxjs';
import { HidState } from '../../gadget/hid-reports.js';
import { GadgetHid } from '../../gadget/hid-output.js';
import { isBefore } from '../../gadget/usb/kernel-release.js';
import { UacOutput } from '../../gadget/usb/uac-output.js';
import { UvcOutput } from '../../gadget/usb/uvc-output.js';
import { CardControl } from '../../media/linux/card-control.js';
import { libc } from '../../media/linux/libc.js';
import { Mosaic } from '../../media/jpeg/mosaic.js';
import { attempt } from '../../model/errors.js';
import { systemClock } from '../../model/system-clock.js';
import { within } from '../support/checks.js';
import { output, start } from '../support/processes.js';
import { afterTest, describe, until } from '../support/suite.js';
import { grabFrames, rawPcm } from './guest.js';
import { gadgetUp, hostAttribute, hostDevices, SMALL } from './usb-call.js';

const PARAMETERS = '/sys/module/dummy_hcd_iso/parameters';
const counted = (name) => Number(readFileSync(`${PARAMETERS}/video_${name}`, 'utf8'));
const ofSize = (bytes) =>
  Buffer.concat([new Mosaic(SMALL).toJpeg().subarray(0, -2)], bytes).fill('ffd9', bytes - 2, bytes, 'hex');

/** The gadget with its camera served by this process, which shows `jpeg` ten times a second. */
async function camera(plan = {}) {
  const gadget = await gadgetUp(plan);
  const logs = [];
  const served = { gadget, logs, jpeg: ofSize(20_000), lost: 0, result: undefined };
  const uvc = (served.uvc = new UvcOutput(gadget, (_, message) => logs.push(message)));
  const subscription = new Subscription();
  subscription.add(uvc.demand$.subscribe(({ watching }) => (served.watching = watching)));
  subscription.add(uvc.lost$.subscribe(() => served.lost++));
  await uvc.open(SMALL);
  const timer = setInterval(() => served.watching && (served.result = uvc.write(served.jpeg)), 100);
  served.close = () => (clearInterval(timer), subscription.unsubscribe(), uvc.close());
  afterTest(served.close);
  served.host = await until('the host to see it', hostDevices);
  served.watch = async () => {
    const viewer = start('v4l2-ctl', ['-d', served.host.camera, '--stream-mmap']);
    const before = counted('frames');
    await until('frames', () => counted('frames') > before + 2);
    return viewer;
  };
  return served;
}

/** The gadget's stream requests and its own events, in the order in which the kernel logged them. */
async function kernelStory(gadget, act) {
  const [node] = gadget.devices('video4linux');
  writeFileSync(`/sys/class/video4linux/${node}/dev_debug`, '1');
  await output('dmesg', '--clear');
  await act();
  // The kernel writes a request's line in parts, and another processor's message may come between them.
  return (await output('dmesg')).match(/VIDIOC_STREAMOFF(?!: error)|uvc_function_disable/g);
}

/** A request to the gadget's port on the root hub, of which the host's drivers learn nothing. */
function askPort(type, request, value, length) {
  const USBDEVFS_CONTROL = 0xc0185500;
  const TIMEOUT_MS = 5000;
  const answer = Buffer.alloc(4);
  const transfer = Buffer.alloc(24);
  transfer.set([type, request, value, 0, 1, 0, length]);
  transfer.writeUInt32LE(TIMEOUT_MS, 8);
  transfer.writeBigUInt64LE(koffi.address(answer), 16);
  const fd = openSync('/dev/bus/usb/001/001', 'r+');
  assert.equal(libc.ioctl(fd, USBDEVFS_CONTROL, transfer), length);
  closeSync(fd);
  return answer;
}

/** SET_FEATURE or CLEAR_FEATURE of PORT_SUSPEND. A port finishes resuming when its status is next read. */
const suspendPort = (on) => askPort(0x23, on ? 3 : 1, 2, 0);
const portStatus = () => askPort(0xa3, 0, 0, 4);

describe('frames on the bus', (test) => {
  test('each crosses in as few packets as the bus allows, and the lead counts them', async () => {
    const served = await camera();
    const spread = isBefore(release(), '6.13') ? 0 : 32;
    for (const bytes of [20_000, 300_000]) {
      served.jpeg = ofSize(bytes);
      const before = { frames: counted('frames'), packets: counted('packets') };
      for (const frame of await grabFrames(served.host.camera, 5)) assert.ok(frame.equals(served.jpeg));
      const packets = (counted('packets') - before.packets) / (counted('frames') - before.frames);
      const least = Math.max(spread, Math.ceil(bytes / 2036));
      within(packets, least - 1, least, `packets for ${bytes} bytes`);
      assert.equal(served.uvc.leadUs(bytes), (32 + least) * 125);
    }
  });

  test('frames that the controller fails to send are counted and explained, and whole ones follow', async () => {
    const served = await camera();
    served.jpeg = ofSize(300_000);
    await served.watch();
    writeFileSync(`${PARAMETERS}/video_miss_every`, '50');
    afterTest(() => writeFileSync(`${PARAMETERS}/video_miss_every`, '0'));
    await until('more errors than there are buffers', () => served.lost > 5);
    assert.match(served.logs.join(), /failed to send a frame.*serial console/);
    writeFileSync(`${PARAMETERS}/video_miss_every`, '0');
    const before = counted('frames');
    await until('frames again', () => counted('frames') > before + 5);
  });

  for (const [path, act] of Object.entries({
    'closing the camera': (served) => served.close(),
    'taking the gadget down': ({ gadget }) => gadget.down(),
    'resetting the gadget': ({ gadget }) => gadget.replug(),
  })) {
    test(`${path} in mid-stream stops the stream first`, async () => {
      const served = await camera();
      await served.watch();
      const story = await kernelStory(served.gadget, () => act(served));
      assert.equal(story[0], 'VIDIOC_STREAMOFF', story.join());
    });
  }
});

describe('a host', (test) => {
  test('that wakes from sleep is still recording, though the kernel gives a rate of 0', async () => {
    const served = await camera();
    const uac = new UacOutput(served.gadget, { bufferUs: 500_000, latencyUs: 400_000 }, systemClock);
    await uac.open();
    afterTest(() => uac.close());
    const rate = new CardControl(Number(served.gadget.devices('sound')[0].slice(4)), 'Playback Rate');
    afterTest(() => rate.close());
    const shows = (wanted) =>
      until(`recording to be ${wanted}`, () => {
        if (uac.position().wantedUs > 100_000) uac.write(new Uint8Array(4 * 4800));
        const { recording, moving } = uac.activity();
        return recording === wanted && moving === wanted;
      });
    // Without waiting, since a blocked read would give up while the host sleeps.
    start('arecord', [...rawPcm(), '--nonblock', '-D', served.host.microphone, '/dev/null']);
    const viewer = await served.watch();
    await shows(true);
    suspendPort(true);
    await shows(false);
    await until('the camera to see it sleep', () => served.result === 'no-reader');
    suspendPort(false);
    await until('the port to wake', () => portStatus() && !served.gadget.suspended);
    await shows(true);
    assert.equal(rate.read(), 0);
    // A host's camera driver starts its stream again after a sleep.
    await viewer.stop('SIGKILL');
    await served.watch();
  });

  test('that asks for a report is told what is held down', async () => {
    await output('modprobe', '-a', 'usbhid', 'hid-generic');
    const { gadget } = await camera({ hid: true });
    assert.equal(hostAttribute('bNumInterfaces'), '7');
    const HIDIOCGINPUT_9 = 0xc009480a;
    const ask = async (number, length) => {
      const fd = await until('hidraw', () => attempt(() => openSync(`/dev/hidraw${number}`, 'r+')));
      const report = Buffer.alloc(9);
      assert.ok(libc.ioctl(fd, HIDIOCGINPUT_9, report) > 0);
      closeSync(fd);
      return [...report.subarray(1, 1 + length)];
    };
    assert.deepEqual(await ask(0, 3), [0, 0, 0]);
    const hid = new GadgetHid(gadget, SMALL);
    await hid.open();
    afterTest(() => hid.close());
    const state = new HidState();
    const inputs = [
      { kind: 'key', code: 4, down: true },
      { kind: 'point', x: 1, y: 0 },
      { kind: 'button', code: 0, down: true },
    ];
    // The host fetches reports only while somebody has the device open.
    const readers = [0, 1].map((number) => openSync(`/dev/hidraw${number}`, 'r'));
    afterTest(() => readers.forEach((fd) => closeSync(fd)));
    for (const { device, data } of inputs.flatMap((input) => state.apply(input)))
      await until('the host to fetch it', () => hid.write(device, data) === 'written');
    assert.deepEqual(await ask(0, 3), [0, 0, 4]);
    assert.deepEqual(await ask(1, 5), [1, 0xff, 0x7f, 0, 0]);
    assert.deepEqual(await ask(2, 5), [0, 0, 0, 0, 0]);
  });
});
