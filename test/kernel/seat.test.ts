import assert from 'node:assert/strict';
import { closeSync, openSync, readFileSync, writeFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { DisplayOutput } from '../../gadget/display-output.js';
import { GadgetHid } from '../../gadget/hid-output.js';
import { holdCamera } from '../../gadget/usb/hold-camera.js';
import { libc } from '../../media/linux/libc.js';
import { Mosaic } from '../../media/jpeg/mosaic.js';
import { Slates } from '../../media/picture/slates.js';
import { CAPS_LOCK } from '../../model/input/keymap.js';
import { USAGE_BY_LINUX_CODE } from '../../model/input/keys.js';
import { systemClock } from '../../model/system-clock.js';
import { near, within } from '../support/checks.js';
import { nowUs, pace, readFifo, writeFifo } from '../support/media/pipes.js';
import {
  farcam,
  makeFifos,
  output,
  runFarcam,
  start,
  startRelay,
  startSender,
} from '../support/processes.js';
import { startProxy } from '../support/servers/proxy.js';
import { openSeat, pairSeat } from '../support/host/seat.js';
import { positionSound } from '../support/media/signal.js';
import { afterTest, describe, temporaryFolder, until } from '../support/suite.js';
import { command, inspectorOf } from '../support/web.js';
import { expectRising, positionsIn, rawPcm } from './guest.js';
import { EV_ABS, EV_KEY, EV_REL, hostInput, inputNodes } from './input-events.js';
import { gadgetUp, SMALL, UsbCall } from './usb-call.js';

const KEY_A = 30;
const KEY_H = 35;
const KEY_I = 23;
const KEY_1 = 2;
const KEY_ENTER = 28;
const KEY_SHIFT = 42;
const KEY_CAPSLOCK = 58;
const KEY_RIGHTCTRL = 97;
const EV_LED = 0x11;
const LED_NUM_LOCK = 0;
const LED_CAPS_LOCK = 1;
const BTN_LEFT = 0x110;
const tap = (code) => [
  [EV_KEY, code, 1],
  [EV_KEY, code, 0],
];

/** A keyboard and mouse for the client, through uinput. */
async function clientDevice() {
  await output('modprobe', 'uinput');
  const fd = openSync('/dev/uinput', 'w');
  afterTest(() => closeSync(fd));
  // This takes an int where the other requests take a pointer.
  const set = (await import('koffi')).default.load(null).func('int ioctl(int, unsigned long, int)');
  const EVBIT = 0x40045564;
  const KEYBIT = 0x40045565;
  const RELBIT = 0x40045566;
  const CREATE = 0x5501;
  for (const [request, bit] of [
    [EVBIT, EV_KEY],
    [EVBIT, EV_REL],
    [KEYBIT, KEY_A],
    [KEYBIT, KEY_RIGHTCTRL],
    [RELBIT, 0],
  ])
    set(fd, request, bit);
  writeSync(fd, Buffer.concat([Buffer.from('at the client')], 1116));
  libc.ioctl(fd, CREATE, Buffer.alloc(4));
  const emit = (...events) => {
    for (const [type, code, value] of events.flatMap((event) => [event, [0, 0, 0]]))
      writeSync(
        fd,
        Buffer.concat([Buffer.alloc(16), Buffer.from(Int32Array.of(type | (code << 16), value).buffer)]),
      );
  };
  return { emit, node: await until('the device', () => inputNodes('at the client')[0]) };
}

describe('camera, microphone, speaker and HID in one gadget', (test) => {
  const seat = test.sharing(async () => {
    await output('modprobe', '-a', 'usbhid', 'hid-generic', 'evdev');
    const { home, typist, guest } = await pairSeat();
    const [ear] = await makeFifos('ear');
    const heard = [];
    readFifo(ear, (chunk) => heard.push(chunk));
    const call = await UsbCall.start(
      { speaker: true, hid: true },
      {
        home,
        relayArgs: ['--tls', '--speaker-in', 'uac', '--hid-out', 'hid', '--paste-rate', 10],
        senderArgs: ['--credential', guest, '--speaker', `pipe:${ear}`],
      },
    );
    const events = await hostInput();
    return { call, typist, guest, heard, events, to: ['--to', call.relay.address, '--credential', typist] };
  });

  test('the host gets picture and sound, and what it plays reaches the client', async () => {
    const { call, heard } = seat;
    await call.frames(5);
    expectRising(await call.sound(30));
    const file = join(temporaryFolder(), 'sound');
    writeFileSync(file, positionSound(0, 120 * 48_000));
    start('aplay', [...rawPcm(), '-D', call.microphone, file]);
    await until(call.logs, () => positionsIn(Buffer.concat(heard)).length > 100);
    expectRising(positionsIn(Buffer.concat(heard)));
  });

  test('every key, both ways of pointing, buttons and wheels arrive exactly', async () => {
    const input = await openSeat(seat.call.relay, 'input', seat.typist);
    const staleDrops = async () => (await seat.call.ask('status')).drops['input.stale'] ?? 0;
    let dropped = await staleDrops();
    /** The relay rightly drops input that a stall of the guest has made stale. Only then is it sent again. */
    async function expectArrival(inputs, expected, attemptsLeft = 2) {
      for (const each of inputs) input.send(each);
      const events = await seat.events(expected.length).catch(async (error) => {
        const before = dropped;
        dropped = await staleDrops();
        if (dropped === before || attemptsLeft === 0) throw error;
      });
      if (events) assert.deepEqual(events, expected);
      else await expectArrival(inputs, expected, attemptsLeft - 1);
    }
    const presses = (code) => [true, false].map((down) => ({ kind: 'key', code, down }));
    for (const [linux, code] of USAGE_BY_LINUX_CODE) await expectArrival(presses(code), tap(linux));
    // That has switched the host's Caps Lock on, and the pastes below would allow for it.
    await until('the light to come on', () => input.notice.capsLock);
    await expectArrival(presses(CAPS_LOCK.usage), tap(KEY_CAPSLOCK));
    await until('the light to go off', () => input.notice.capsLock === false);
    for (const [sent, expected] of [
      [
        { kind: 'move', x: 300, y: -7 },
        [
          [EV_REL, 0, 300],
          [EV_REL, 1, -7],
        ],
      ],
      [
        { kind: 'point', x: 0.25, y: 1 },
        [
          [EV_ABS, 0, 8192],
          [EV_ABS, 1, 32767],
        ],
      ],
      [{ kind: 'button', code: 0, down: true }, [[EV_KEY, BTN_LEFT, 1]]],
      [{ kind: 'button', code: 0, down: false }, [[EV_KEY, BTN_LEFT, 0]]],
      [
        { kind: 'wheel', x: 1, y: 2 },
        [
          [EV_REL, 8, -2],
          [EV_REL, 6, 1],
        ],
      ],
    ]) {
      await expectArrival([sent], expected);
    }
  });

  test('a pasted text arrives exactly, and not from a credential without the permission', async () => {
    assert.equal((await runFarcam(['paste', 'no', ...seat.to, '--credential', seat.guest])).code, 1);
    assert.equal((await runFarcam(['paste', 'Hii1\n', '--layout', 'us', ...seat.to])).stderr, '');
    const shifted = [
      [EV_KEY, KEY_SHIFT, 1],
      [EV_KEY, KEY_H, 1],
      [EV_KEY, KEY_SHIFT, 0],
      [EV_KEY, KEY_H, 0],
    ];
    assert.deepEqual(await seat.events(12), [...shifted, ...[KEY_I, KEY_I, KEY_1, KEY_ENTER].flatMap(tap)]);
  });

  test("the host's Caps Lock light is read, and a paste allows for it", async () => {
    const input = await openSeat(seat.call.relay, 'input', seat.typist);
    // The host's console answers the key by setting the light, as a desktop does.
    async function switchTo(lit) {
      for (const down of [true, false]) input.send({ kind: 'key', code: CAPS_LOCK.usage, down });
      assert.deepEqual(await seat.events(2), tap(KEY_CAPSLOCK));
      await until(`the light to be ${lit}`, () => input.notice.capsLock === lit);
    }
    const paste = (text) => input.send({ kind: 'paste', text, layout: 'us' });
    await switchTo(true);
    let ended = false;
    input.pasted$.subscribe((pasted) => (ended = pasted.ended));
    paste('Hi');
    assert.deepEqual(await seat.events(8), [KEY_H, KEY_CAPSLOCK, KEY_I, KEY_CAPSLOCK].flatMap(tap));
    // A key that came sooner would only cancel the paste.
    await until('its end, and the light again', () => ended && input.notice.capsLock);
    await switchTo(false);
  });

  test('cutting the link with a key held releases it within a second', async () => {
    const proxy = await startProxy(seat.call.relay);
    const input = await openSeat(proxy, 'input', seat.typist);
    input.send({ kind: 'key', code: 4, down: true });
    assert.deepEqual(await seat.events(1), [[EV_KEY, KEY_A, 1]]);
    // No reset reaches the relay, so it has only the silence to go by.
    proxy.stall(true);
    const cutMs = Date.now();
    assert.deepEqual(await seat.events(1), [[EV_KEY, KEY_A, 0]]);
    within(seat.events.lastAtMs - cutMs, 0, 1000);
  });

  test("farcam control passes a client's device on, until right Ctrl", async () => {
    const { emit, node } = await clientDevice();
    const control = farcam(['control', node, ...seat.to]);
    await control.prints(/The host has the keyboard/);
    emit([EV_REL, 0, 12]);
    assert.deepEqual(await seat.events(1), [[EV_REL, 0, 12]]);
    emit([EV_KEY, KEY_A, 1], [EV_KEY, KEY_RIGHTCTRL, 1]);
    assert.deepEqual([await seat.events(2), await control.exited], [tap(KEY_A), 0]);
  });
});

describe("the keyboard's lights", (test) => {
  test('the newest that the host has set is read, also if it was set while the node was closed', async () => {
    await output('modprobe', '-a', 'usbhid', 'hid-generic', 'evdev');
    const gadget = await gadgetUp({ hid: true });
    // The host sees no gadget until its camera is open.
    const log = () => {};
    afterTest(
      await holdCamera(gadget, SMALL, await Slates.load(undefined, SMALL, log), { clock: systemClock, log }),
    );
    const hid = new GadgetHid(gadget, SMALL);
    afterTest(() => hid.close());
    const keyboard = openSync(await until('the keyboard', () => inputNodes('/0003:1D6B:0104.')[0]), 'w');
    afterTest(() => closeSync(keyboard));
    const setLight = (light, on) =>
      writeSync(
        keyboard,
        Buffer.concat([Buffer.alloc(16), Buffer.from(Int32Array.of(EV_LED | (light << 16), on).buffer)]),
      );
    setLight(LED_CAPS_LOCK, 1);
    await hid.open();
    await until('the light to come on', () => hid.capsLock);
    await hid.open();
    assert.equal(hid.capsLock, true);
    setLight(LED_NUM_LOCK, 1);
    setLight(LED_CAPS_LOCK, 0);
    await until('the light to go off', () => hid.capsLock === false);
  });
});

describe('the display output', (test) => {
  test('its pixels are read back from a virtual display, and it has its own calibration', async () => {
    // The console takes it over, so it cannot be unloaded.
    await output('modprobe', 'vfb', 'vfb_enable=1', 'videomemorysize=4000000', 'mode_option=640x480-32');
    const [camera] = await makeFifos('camera');
    const relay = await startRelay([
      '--video-out',
      'display:/dev/fb0',
      '--mode',
      '320x180@15',
      '--http',
      '127.0.0.1:0',
    ]);
    startSender(relay, ['--camera', `pipe:${camera}`, '--mic', 'none', '--codec', 'mjpeg']);
    const picture = new Mosaic({ width: 320, height: 180 });
    // Red and blue, in YCbCr.
    picture.fill([88, 101, 208], 0, 0, 0.5, 1);
    picture.fill([58, 208, 115], 0.5, 0, 1, 1);
    const frames = await writeFifo(camera);
    const jpeg = picture.toJpeg();
    pace(nowUs(), 500_000, () => frames.write(jpeg));
    const at = (pixels, x, y) => [...pixels.subarray(4 * (640 * y + x), 4 * (640 * y + x) + 3)];
    const pixels = await until(
      () => relay.stderr,
      () => {
        const shown = readFileSync('/dev/fb0');
        return at(shown, 160, 240)[0] > 150 && shown;
      },
    );
    for (const [x, y, expected] of [
      [160, 240, [200, 40, 40]],
      [480, 240, [40, 40, 200]],
      [320, 20, [0, 0, 0]],
      [320, 460, [0, 0, 0]],
    ])
      at(pixels, x, y).forEach((value, channel) =>
        near(value, expected[channel], 10, `channel ${channel} at ${x}, ${y}`),
      );
    assert.equal(
      (await command(await inspectorOf(relay), 'calibration')).calibration_mode,
      'display:320x180@15',
    );
  });

  test("a 16-bit framebuffer, as a Raspberry Pi's may be, gets the same colours", async () => {
    await output('modprobe', 'vfb', 'vfb_enable=1', 'videomemorysize=4000000', 'mode_option=640x480-32');
    writeFileSync('/sys/class/graphics/fb0/bits_per_pixel', '16');
    const display = new DisplayOutput('/dev/fb0', systemClock);
    await display.open();
    afterTest(() => display.close());
    const picture = new Mosaic({ width: 320, height: 240 });
    picture.fill([88, 101, 208], 0, 0, 1, 1);
    display.write(picture.toJpeg());
    await until('the picture', () => display.leadUs() > 0);
    // This driver keeps red in the low bits.
    const pixel = readFileSync('/dev/fb0').readUInt16LE(2 * (640 * 240 + 320));
    const colour = [8 * (pixel & 31), 4 * ((pixel >> 5) & 63), 8 * (pixel >> 11)];
    colour.forEach((value, channel) => near(value, [200, 40, 40][channel], 12, `channel ${channel}`));
  });
});
