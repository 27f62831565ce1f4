import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { release } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { AlsaOutput } from '../../gadget/alsa-output.js';
import { LoopbackOutput } from '../../gadget/loopback-output.js';
import { isBefore } from '../../gadget/usb/kernel-release.js';
import { LazyConverter } from '../../media/picture/lazy-converter.js';
import { Mosaic } from '../../media/jpeg/mosaic.js';
import { valuesOf } from '../../media/sound/pcm.js';
import { systemClock } from '../../model/system-clock.js';
import { near, within } from '../support/checks.js';
import { toneOf } from '../support/media/ffmpeg.js';
import { colourName, decoded } from '../support/media/pictures.js';
import { output, runFarcam, start, startRelay, startSender } from '../support/processes.js';
import { numbered, numberOf, positionSound } from '../support/media/signal.js';
import { afterTest, describe, temporaryFolder, until } from '../support/suite.js';
import {
  expectRising,
  gather,
  grabFrames,
  heldBy,
  load,
  positionsIn,
  rawPcm,
  record,
  sources,
} from './guest.js';
import './m2m.js';

const MODE = { width: 320, height: 180, fps: 15 };
const REQUEST = { capture: MODE, output: MODE };
const JPEG = new Mosaic(MODE).toJpeg();
const loadVivid = () => load('vivid', 'n_devs=1', 'node_types=0x1', 'vid_cap_nr=20');

/** Writes numbered frames into a loopback device until the test ends. */
async function feed(path, log = assert.fail, first = 0) {
  const loopback = new LoopbackOutput(path, log);
  await loopback.open(MODE);
  let id = first;
  loopback.write(numbered(JPEG, id++));
  const timer = setInterval(() => loopback.write(numbered(JPEG, id++)), 66);
  const stop = () => {
    clearInterval(timer);
    return loopback.close();
  };
  afterTest(stop);
  return stop;
}

function play(device, pcm, ...format) {
  const file = `${temporaryFolder()}/sound`;
  writeFileSync(file, pcm);
  return start('aplay', [...rawPcm(...format), '-D', device, file]);
}

function expectOurFrames(frames) {
  expectRising(frames.map(numberOf).filter((id, at, ids) => at === 0 || id !== ids[at - 1]));
  for (const frame of frames) assert.ok(numbered(JPEG, numberOf(frame)).equals(frame));
}

/** The lab has no v4l2loopback for its newest kernel. */
const HAS_LOOPBACK = isBefore(release(), '6.13');

describe('V4L2', (test) => {
  test('a YUYV camera is found by name, stamped by its driver and converted to the mode', async () => {
    await loadVivid();
    const camera = await sources.openCamera('VIV', {
      capture: { width: 640, height: 360, fps: 5 },
      output: MODE,
    });
    const { items } = gather(camera);
    await until('frames', () => items.length >= 3);
    await camera.close();
    assert.deepEqual([camera.stableSpec, items[0].format, items[0].width], ['v4l2:id=vivid', 'yuyv', 640]);
    expectRising(items.map(({ capturedUs }) => capturedUs));
    within(systemClock.nowUs() - items[0].capturedUs, 0, 60e6, 'the age by our own clock');
    const converter = new LazyConverter();
    const bars = await decoded(await converter.toJpeg(items[2], MODE));
    converter.close();
    const colours = [0, 1, 2, 3, 4, 5, 6, 7].map((bar) => colourName(bars.at((bar + 0.5) / 8, 0.9)));
    assert.deepEqual(
      [bars.width, ...colours],
      [320, 'white', 'yellow', 'cyan', 'green', 'magenta', 'red', 'blue', 'black'],
    );
  });

  test('a busy camera and an unplugged one each say so', async () => {
    await loadVivid();
    const gathered = gather(await sources.openCamera('v4l2:/dev/video20', REQUEST));
    await assert.rejects(sources.openCamera('v4l2:/dev/video20', REQUEST), /in use by another program/);
    await output('v4l2-ctl', '-d', '/dev/video20', '-c', 'disconnect=1');
    assert.match((await until('the error', () => gathered.error)).message, /was unplugged/);
  });

  test('twenty openings of a camera leak nothing', async () => {
    await loadVivid();
    let before;
    for (let turn = 0; turn <= 20; turn++) {
      const camera = await sources.openCamera('auto', REQUEST);
      const { items } = gather(camera);
      await until('a frame', () => items.length > 0);
      await camera.close();
      before ??= heldBy(process.pid);
    }
    assert.deepEqual(heldBy(process.pid), { ...before, mappings: 0 });
  });

  if (HAS_LOOPBACK)
    test('an MJPEG camera is found again by its id when the numbers have swapped', async () => {
      let stableSpec = 'v4l2:/dev/video10';
      for (const [labels, desk, other] of [
        ['Desk,Other', 10, 11],
        ['Other,Desk', 11, 10],
      ]) {
        await load('v4l2loopback', 'video_nr=10,11', 'exclusive_caps=1,1', `card_label=${labels}`);
        const stops = [await feed(`/dev/video${desk}`), await feed(`/dev/video${other}`, assert.fail, 1e6)];
        const camera = await sources.openCamera(stableSpec, REQUEST);
        const { items } = gather(camera);
        await until('frames', () => items.length >= 5);
        expectOurFrames(items.map(({ data }) => data));
        assert.ok(numberOf(items.at(-1).data) < 1e6);
        ({ stableSpec } = camera);
        await Promise.all([camera.close(), ...stops.map((stop) => stop())]);
        await output('modprobe', '-r', 'v4l2loopback');
      }
    });

  if (HAS_LOOPBACK)
    test('a loopback output returns frames unchanged, and warns when browsers would not list it', async () => {
      await load('v4l2loopback', 'video_nr=10');
      const warnings = [];
      await feed('/dev/video10', (_, message) => warnings.push(message));
      expectOurFrames(await grabFrames('/dev/video10', 8));
      assert.match(warnings.join(), /exclusive_caps=1/);
    });
});

describe('ALSA', (test) => {
  test('the output has a buffer of 120 ms, keeps 40 ms filled and passes samples unchanged', async () => {
    await load('snd-aloop');
    const recording = record('hw:Loopback,1');
    await until('arecord', () => recording.read().length > 0);
    const speaker = new AlsaOutput('hw:Loopback,0', { bufferUs: 120_000, latencyUs: 40_000 });
    afterTest(() => speaker.close());
    await speaker.open();
    assert.match(readFileSync('/proc/asound/Loopback/pcm0p/sub0/hw_params', 'utf8'), /buffer_size: 5760/);
    const sent = positionSound(0, 1920);
    await until('the samples', () => {
      const { delayUs, wantedUs } = speaker.position();
      near(delayUs + wantedUs, 40_000, 10_000);
      if (wantedUs > 0) speaker.write(sent);
      return recording.read().includes(sent);
    });
  });

  test('an output that ran dry starts again only when it is filled, so slow blocks are not lost', async () => {
    await load('snd-aloop');
    const recording = record('hw:Loopback,1');
    await until('arecord', () => recording.read().length > 0);
    const speaker = new AlsaOutput('hw:Loopback,0', { bufferUs: 400_000, latencyUs: 200_000 });
    afterTest(() => speaker.close());
    await speaker.open();
    await until('an underrun', () =>
      /XRUN/.test(readFileSync('/proc/asound/Loopback/pcm0p/sub0/status', 'utf8')),
    );
    assert.equal(speaker.position().wantedUs, 200_000);
    for (let block = 0; block < 40; block++) {
      assert.equal(speaker.write(positionSound(240 * block, 240)), 'written');
      await sleep(20);
    }
    await until('the samples', () => recording.read().includes(positionSound(0, 4800)));
  });

  test('a microphone is found by name and delivers what it was given', async () => {
    await load('snd-aloop');
    await assert.rejects(sources.openMicrophone('loopback'), /matches more than one/);
    play('hw:Loopback,0', positionSound(0, 1_000_000));
    const microphone = await sources.openMicrophone('alsa:hw:0,1');
    const { items } = gather(microphone);
    const heard = () => positionsIn(Buffer.concat(items.map(({ data }) => data)));
    await until('sound', () => items.length > 50 && heard().length > 50);
    assert.equal(microphone.stableSpec, 'alsa:hw:CARD=Loopback,DEV=1');
    expectRising(heard());
  });

  test('a microphone that offers only 16 kHz mono in 32 bits keeps its pitch and level', async () => {
    await load('snd-aloop');
    const second = Buffer.from(
      Int32Array.from({ length: 16_000 }, (_, at) => 2 ** 30 * Math.sin((Math.PI * at) / 8)).buffer,
    );
    play('hw:Loopback,0', Buffer.alloc(60 * second.length, second), 16_000, 1, 'S32_LE');
    await until('aplay', () =>
      /RUNNING/.test(readFileSync('/proc/asound/Loopback/pcm0p/sub0/status', 'utf8')),
    );
    const microphone = await sources.openMicrophone('alsa:hw:Loopback,1');
    const { items } = gather(microphone);
    await until('sound', () => items.length > 40);
    await microphone.close();
    const right = items.slice(10, 40).flatMap(({ data }) => [...valuesOf(data)].filter((_, at) => at % 2));
    near(toneOf(right).hz, 1000, 3);
    near(toneOf(right).peak, 16_384, 2500);
  });
});

describe('the commands, on devices', (test) => {
  if (HAS_LOOPBACK)
    test('farcam devices lists cameras, microphones and outputs', async () => {
      await Promise.all([
        loadVivid(),
        load('snd-aloop'),
        load('v4l2loopback', 'video_nr=10', 'exclusive_caps=1'),
      ]);
      const found = JSON.parse((await runFarcam(['devices', '--json'])).stdout);
      assert.deepEqual(
        Object.values(found).map((list) => list[0].spec),
        ['v4l2:id=vivid', 'alsa:hw:CARD=Loopback,DEV=0', 'v4l2:/dev/video10', 'alsa:hw:CARD=Loopback,DEV=0'],
      );
      assert.ok(found.cameras[0].modes.some((mode) => /^1280x720@\d+ yuyv$/.test(mode)));
    });

  if (HAS_LOOPBACK)
    test('a call goes from a V4L2 camera and an ALSA microphone to v4l2loopback and ALSA', async () => {
      await load('v4l2loopback', 'video_nr=10,11', 'exclusive_caps=1,1');
      await load('snd-aloop');
      await feed('/dev/video10');
      const outputs = ['--video-out', 'v4l2:/dev/video11', '--audio-out', 'alsa:hw:Loopback,0,1'];
      const relay = await startRelay([...outputs, '--mode', '320x180@15', '--audio-latency-ms', 200]);
      const sender = startSender(relay, [
        '--camera',
        'v4l2:/dev/video10',
        '--mic',
        'alsa:hw:Loopback,1,0',
        '--codec',
        'mjpeg',
      ]);
      await sender.prints(/microphone is delivering/);
      play('hw:Loopback,0,0', positionSound(0, 4_000_000));
      const recording = record('hw:Loopback,1,1');
      const logs = () => `media:\n${relay.stderr.slice(-2000)}\n${sender.stderr.slice(-2000)}`;
      const live = async () =>
        (await grabFrames('/dev/video11', 20)).filter((frame) => numberOf(frame) !== undefined);
      expectOurFrames(await until(logs, () => live().then((frames) => frames.length > 15 && frames)));
      await until(logs, () => positionsIn(recording.read()).length > 200);
      expectRising(positionsIn(recording.read()));
    });
});
