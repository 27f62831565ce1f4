import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import sharp from 'sharp';
import { inspectJpeg } from '../../../media/jpeg/jpeg.js';
import { slate } from '../../../media/picture/slate.js';
import { Slates } from '../../../media/picture/slates.js';
import { isStill } from '../../../media/picture/still-formats.js';
import { SystemSources } from '../../../media/sources/system-sources.js';
import { UsageError } from '../../../model/errors.js';
import { Simulation } from '../../simulator/simulation.js';
import { VirtualTime } from '../../simulator/virtual-time.js';
import { near, within } from '../../support/checks.js';
import { makeMedia } from '../../support/media/ffmpeg.js';
import { nearColour, picturesIn } from '../../support/media/footage.js';
import { cameraJpeg, colourName, decoded } from '../../support/media/pictures.js';
import { runFarcam } from '../../support/processes.js';
import { describe, temporaryFolder } from '../../support/suite.js';

const MODE = { width: 64, height: 36, fps: 30 };
const BRICK = [180, 70, 60];

const flat = (alpha = 1) =>
  sharp({ create: { width: 48, height: 48, channels: 4, background: { r: 180, g: 70, b: 60, alpha } } });

function saved(name, bytes) {
  const path = join(temporaryFolder(), name);
  writeFileSync(path, bytes);
  return path;
}

/** What a camera on this file delivers in so many simulated seconds, each picture with its age. */
async function filmed(path, { seconds = 0.1, loop = false } = {}) {
  const time = new VirtualTime();
  const clock = time.clock({ originUs: 5e9, random: () => 0 });
  const source = await new SystemSources(clock, loop).openCamera(`file:${path}`, {
    capture: MODE,
    output: MODE,
  });
  const pictures = [];
  const playing = source.media$.subscribe((each) =>
    pictures.push({ ...each, ageUs: clock.nowUs() - each.capturedUs }),
  );
  await time.run(seconds);
  assert.equal(playing.closed, false);
  playing.unsubscribe();
  return pictures;
}

describe('a still as the camera', (test) => {
  test('it is held with fresh stamps for as long as the call lasts, with or without a loop', async () => {
    const path = saved('photo.jpg', await cameraJpeg(100, 50));
    for (const loop of [false, true]) {
      const pictures = await filmed(path, { seconds: 20, loop });
      near(pictures.length, 600, 1);
      for (const { ageUs } of pictures) within(ageUs, -1, 5000);
    }
  });

  for (const [name, make, expected = BRICK] of [
    ['progressive.jpg', () => flat().jpeg({ progressive: true })],
    // Inks cannot keep the colour exactly. ImageMagick reads the same from this file.
    ['print.jpg', () => flat().withIccProfile('cmyk').toColourspace('cmyk').jpeg(), [175, 59, 46]],
    ['display-p3.jpg', () => flat().withIccProfile('p3').jpeg()],
    ['deep.png', () => flat().toColourspace('rgb16').png()],
    ['deep-p3.png', () => flat().toColourspace('rgb16').withIccProfile('p3').png()],
    ['half-clear.png', () => flat(0.5).png(), [90, 35, 30]],
    ['grey.png', () => flat().removeAlpha().extractChannel('green').png(), [70, 70, 70]],
    ['picture.webp', () => flat().webp()],
    ['picture.avif', () => flat().avif({ effort: 0 })],
    ['picture.tiff', () => flat().tiff({ compression: 'lzw' })],
    ['picture.gif', () => flat().gif()],
    ['no-extension', () => flat().jpeg()],
  ]) {
    test(`${name} becomes a webcam's JPEG in its own colour, between black bars`, async () => {
      const [{ data }] = await filmed(saved(name, await make().toBuffer()));
      const { width, height, baseline } = inspectJpeg(data);
      assert.deepEqual([width, height, baseline], [64, 36, true]);
      const picture = await decoded(data);
      nearColour(picture.at(0.5, 0.5), expected, 6);
      nearColour(picture.at(0.02, 0.5), [0, 0, 0], 6);
    });
  }

  test('each EXIF orientation puts the first pixel in its corner', async () => {
    const stored = sharp(await cameraJpeg(32, 32, 'red')).extend({
      right: 32,
      bottom: 32,
      background: 'blue',
    });
    const corners = [
      [0.35, 0.2],
      [0.65, 0.2],
      [0.65, 0.8],
      [0.35, 0.8],
    ];
    const found = [];
    for (let orientation = 1; orientation <= 8; orientation++) {
      const [{ data }] = await filmed(saved('a.jpg', await stored.withMetadata({ orientation }).toBuffer()));
      const { at } = await decoded(data);
      found.push(corners.findIndex(([x, y]) => colourName(at(x, y)) === 'red'));
    }
    assert.deepEqual(found, [0, 1, 2, 3, 0, 1, 2, 3]);
  });

  test('a picture that only FFmpeg reads is held too', async () => {
    const path = await makeMedia('old.bmp', '-f lavfi -i color=red:64x36 -frames:v 1');
    const pictures = await picturesIn(path, MODE, { count: 100 });
    near(pictures[99].atMs - pictures[0].atMs, 3300, 1);
    assert.equal(colourName((await decoded(pictures[99].data)).at(0.5, 0.5)), 'red');
  });

  test('animations and concatenated JPEGs are footage, and a photo with a second JPEG behind it is not', async () => {
    const jpeg = await cameraJpeg(64, 36);
    for (const name of ['moving.gif', 'moving.apng'])
      assert.equal(await isStill(await makeMedia(name, '-f lavfi -i testsrc=64x36:d=0.2')), false, name);
    const footage = saved('camera.mjpeg', Buffer.concat([jpeg, jpeg, jpeg]));
    assert.equal(await isStill(footage), false);
    assert.equal((await picturesIn(footage, MODE, { count: 9 })).length, 3);
    assert.equal(await isStill(saved('portrait.jpg', Buffer.concat([jpeg, jpeg]))), true);
  });

  test('a damaged or huge picture is refused with its name and the cause', async () => {
    const noise = { type: 'gaussian', mean: 128, sigma: 30 };
    const photo = sharp({ create: { width: 200, height: 200, channels: 3, background: 'grey', noise } });
    const huge = await flat().png().toBuffer();
    huge.writeUInt32BE(30_000, 16);
    huge.writeUInt32BE(30_000, 20);
    huge.writeUInt32BE(crc32(huge.subarray(12, 29)), 29);
    for (const [name, bytes, message] of [
      ['cut.jpg', (await photo.jpeg().toBuffer()).subarray(0, 5000), /cut.jpg is damaged or cut short/],
      ['cut.png', (await photo.png().toBuffer()).subarray(0, 5000), /cut.png is damaged or cut short/],
      ['huge.png', huge, /huge.png is 30000x30000, over 120 megapixels/],
    ]) {
      const checking = new SystemSources({}).check('camera', `file:${saved(name, bytes)}`);
      await assert.rejects(checking, (error) => error instanceof UsageError && message.test(error.message));
    }
  });
});

describe('a slate of your own', (test) => {
  test('the host sees it with no caller, in every mode that it chooses', async () => {
    const call = new Simulation({ usb: true });
    const slates = await Slates.load(
      saved('away.png', await flat().png().toBuffer()),
      call.mode,
      assert.fail,
    );
    call.killRelay();
    await call.run(1);
    call.startRelay({ slates });
    for (const mode of [call.mode, { width: 96, height: 64, fps: 15 }]) {
      call.screen.choose({ mode });
      await call.run(0.1);
      await slates.prepare(call.relay.uvc.facts());
      await call.run(1);
      const picture = await decoded(call.screen.last);
      assert.equal(picture.width, mode.width);
      nearColour(picture.at(0.5, 0.5), BRICK);
    }
  });

  test("it gives up quality to fit the host's frame size, and the built-in one serves where it cannot", async () => {
    const mode = { width: 320, height: 180, fps: 30 };
    const noise = { type: 'gaussian', mean: 128, sigma: 60 };
    const busy = await sharp({ create: { ...mode, channels: 3, background: 'grey', noise } })
      .png()
      .toBuffer();
    const warnings = [];
    const slates = await Slates.load(saved('busy.png', busy), mode, (_, line) => warnings.push(line));
    const fitted = async (maxFrameBytes) => {
      await slates.prepare({ mode, maxFrameBytes });
      return slates.for({ mode, maxFrameBytes });
    };
    within((await fitted(1e6)).length, 20_000, 1e6);
    within((await fitted(10_000)).length, 3000, 10_000);
    assert.deepEqual(warnings, []);
    assert.deepEqual(await fitted(500), slate(mode));
    assert.match(warnings.join(), /does not fit in 500 bytes/);
  });

  test('a relay with a bad slate does not start, and says why', async () => {
    await assert.rejects(
      Slates.load('absent.png', MODE),
      /--slate: Cannot read absent.png: there is no such file/,
    );
    const line = 'relay --listen 127.0.0.1:0 --video-out none --audio-out none --slate';
    const { code, stderr } = await runFarcam([...line.split(' '), saved('notes.png', 'Not a picture.')]);
    assert.match(stderr, /--slate: .*notes.png is not a picture/);
    assert.equal(code, 2);
  });
});
