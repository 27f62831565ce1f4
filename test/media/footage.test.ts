import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { firstValueFrom, NEVER, startWith } from 'rxjs';
import sharp from 'sharp';
import { conformFrames } from '../../actors/runtime/conform-frames.js';
import { FfmpegConverter } from '../../media/ffmpeg/picture/converter.js';
import { Transcoder } from '../../media/ffmpeg/video/transcoder.js';
import { near, within } from '../support/checks.js';
import { ffmpeg, makeMedia } from '../support/media/ffmpeg.js';
import { picturesIn } from '../support/media/footage.js';
import { colourName, decoded } from '../support/media/pictures.js';
import { afterTest, describe, temporaryFolder } from '../support/suite.js';

const MODE = { width: 128, height: 64, fps: 30 };
/** Twelve pictures, 20 ms apart, of a bar whose left edge moves 8 pixels in each. */
const BAR = "-f lavfi -i color=black:128x64:r=50:d=0.24,geq=lum='16+219*between(X,8*N,8*N+15)':cb=128:cr=128";
const woven = (first) => `${BAR},tinterlace=interleave_${first},setfield=${first[0]}ff`;
const halves = (size) => `-f lavfi -i color=blue:${size}:r=25:d=0.12,drawbox=w=iw/2:c=red:t=fill`;

/** Where the bar starts in each of four rows that lie together. They differ in a combed picture. */
async function edgesOf(jpeg) {
  const { at } = await decoded(jpeg);
  const columns = Array.from({ length: MODE.width }, (_, x) => x);
  return [30, 31, 32, 33].map((y) => columns.findIndex((x) => at(x / MODE.width, y / MODE.height)[1] > 128));
}

async function coloursAcross(jpeg, places = [0.02, 0.4, 0.6, 0.98]) {
  const picture = await decoded(jpeg);
  return places.map((x) => colourName(picture.at(x, 0.5))).join(' ');
}

function joined(name, parts) {
  const path = join(temporaryFolder(), name);
  writeFileSync(path, Buffer.concat(parts));
  return path;
}

describe('interlaced footage', (test) => {
  for (const [name, options, fps] of [
    ['top-first.ts', `${woven('top')} -c:v libx264 -flags +ildct+ilme -top 1 -crf 10`, 30],
    ['bottom-first.mpg', `${woven('bottom')} -c:v mpeg2video -flags +ildct+ilme -top 0 -q:v 2`, 30],
    ['every-field.ts', `${woven('top')} -c:v libx264 -flags +ildct+ilme -top 1 -crf 10`, 60],
    ['container-top.mkv', `${woven('top')} -c:v huffyuv -field_order tt`, 30],
    ['container-bottom.mkv', `${woven('bottom')} -c:v huffyuv -field_order bb`, 30],
    ['woven-jpegs.mkv', `${woven('top')} -c:v mjpeg -q:v 2 -field_order tt`, 30],
  ]) {
    test(`${name} has no combing, and each picture shows the moment of its stamp`, async () => {
      const pictures = await picturesIn(await makeMedia(name, options), { ...MODE, fps });
      assert.equal(pictures.length, fps === 60 ? 12 : 6);
      for (const { data, atMs } of pictures)
        for (const edge of await edgesOf(data)) near(edge, (8 * atMs) / 20, 1, `the edge at ${atMs} ms`);
    });
  }

  test('MJPEG that stores each field as a JPEG of its own has the shape of the whole frame', async () => {
    const field = await ffmpeg(`${halves('128x32')} -frames:v 1 -f mjpeg -`);
    const pair = joined('fields.jpg', [field, field]);
    const file = readFileSync(
      await makeMedia('half.avi', `-f image2 -loop 1 -i ${pair} -frames:v 4 -c copy`),
    );
    // The height is 16 bytes after the name of the stream's format.
    file.writeInt32LE(64, file.indexOf('strf') + 16);
    const picture = await decoded((await picturesIn(joined('whole.avi', [file]), MODE)).at(-1).data);
    assert.equal(picture.height, 64);
    assert.deepEqual([picture.at(0.02, 0.02), picture.at(0.98, 0.98)].map(colourName), ['red', 'blue']);
  });

  test("a call's interlaced H.264 shows its first field at once", async () => {
    const transcoder = new Transcoder({ name: undefined });
    afterTest(() => transcoder.close());
    const frame = await ffmpeg(
      `${woven('bottom')} -vf select=eq(n\\,1) -frames:v 1 -flags +ildct -top 0 -tune zerolatency -f h264 -`,
    );
    await transcoder.decode('h264', frame, true);
    for (const edge of await edgesOf(await transcoder.toJpeg(MODE, Infinity))) near(edge, 16, 1);
  });
});

describe('the shape of footage', (test) => {
  test('size, pixel shape and interlacing may change in mid-stream, and no picture is lost', async () => {
    const parts = await Promise.all(
      [
        `${halves('64x64')},setsar=2,setfield=tff -flags +ildct`,
        `${halves('64x64')},setsar=1`,
        `${halves('256x128')},setfield=tff -flags +ildct`,
      ].map((options, part) =>
        ffmpeg(`${options} -bf 0 -c:v libx264 -output_ts_offset ${part * 0.12} -f mpegts -`),
      ),
    );
    const pictures = await picturesIn(joined('changing.ts', parts), MODE);
    const wide = 'red red blue blue';
    const square = 'black red blue black';
    assert.deepEqual(
      await Promise.all(pictures.map(({ data }) => coloursAcross(data))),
      [wide, square, wide].flatMap((shape) => [shape, shape, shape]),
    );
    pictures.forEach(({ atMs }, index) => near(atMs, 40 * index, 1));
  });

  test('a mirror in the display matrix is followed', async () => {
    const file = readFileSync(await makeMedia('plain.mp4', halves('128x64')));
    // The matrix starts 44 bytes after the name of the track's header.
    file.writeInt32BE(-0x10000, file.indexOf('tkhd') + 44);
    const [{ data }] = await picturesIn(joined('mirrored.mp4', [file]), MODE);
    assert.equal(await coloursAcross(data), 'blue blue red red');
  });

  test("the container's crop is followed", async () => {
    const file = readFileSync(
      await makeMedia('plain.mkv', `${halves('128x64')},setsar=3/2 -c:v huffyuv -write_crc32 0`),
    );
    // Matroska's three display elements give way to crops of the left, right and top, which are as long.
    const at = file.indexOf(Buffer.of(0x54, 0xb0, 0x81));
    within(at, 1, 1000, 'the place of DisplayWidth');
    file.set([0x54, 0xcc, 0x81, 64, 0x54, 0xdd, 0x81, 0, 0x54, 0xbb, 0x81, 0], at);
    const [{ data }] = await picturesIn(joined('cropped.mkv', [file]), MODE);
    assert.equal(await coloursAcross(data), 'black blue blue black');
  });

  test('stored MJPEG is delivered byte for byte', async () => {
    const path = await makeMedia('camera.avi', `${halves('128x64')} -c:v mjpeg`);
    const stored = await ffmpeg(`-i ${path} -c copy -f mjpeg -`);
    assert.deepEqual(Buffer.concat((await picturesIn(path, MODE)).map(({ data }) => data)), stored);
  });

  test('a JPEG of the right size passes untouched, unless its EXIF turns it', async () => {
    const converter = new FfmpegConverter();
    afterTest(() => converter.close());
    const plain = await ffmpeg(`${halves('128x64')} -frames:v 1 -f mjpeg -`);
    for (const [orientation, expected] of [
      [1, 'red red blue blue'],
      [2, 'blue blue red red'],
      [3, 'blue blue red red'],
      [6, 'black blue blue black'],
    ]) {
      const data = await sharp(plain).withMetadata({ orientation }).jpeg().toBuffer();
      const conform = conformFrames({ mode: MODE, maxFrameBytes: Infinity }, converter, {});
      const picture = await firstValueFrom(NEVER.pipe(startWith({ format: 'mjpeg', data }), conform));
      assert.equal(picture.data === data, orientation === 1);
      const { at } = await decoded(picture.data);
      assert.equal([0.02, 0.4, 0.6, 0.98].map((x) => colourName(at(x, 0.8))).join(' '), expected);
    }
  });
});
