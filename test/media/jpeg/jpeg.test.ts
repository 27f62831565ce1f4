import assert from 'node:assert/strict';
import fc from 'fast-check';
import { bestMode } from '../../../media/picture/camera-modes.js';
import { FfmpegConverter } from '../../../media/ffmpeg/picture/converter.js';
import { inspectJpeg, withHuffmanTables } from '../../../media/jpeg/jpeg.js';
import { JpegSplitter } from '../../../media/jpeg/jpeg-splitter.js';
import { grey, Mosaic } from '../../../media/jpeg/mosaic.js';
import { slate } from '../../../media/picture/slate.js';
import { holds, near } from '../../support/checks.js';
import {
  cameraJpeg,
  colourName,
  decoded,
  withoutHuffmanTables,
  withVendorSegment,
} from '../../support/media/pictures.js';
import { afterTest, describe } from '../../support/suite.js';

function split(stream, sizes) {
  const frames = [];
  const splitter = new JpegSplitter((frame) => frames.push(Buffer.from(frame)));
  for (let at = 0, turn = 0; at < stream.length; turn++)
    splitter.push(stream.subarray(at, (at += sizes[turn % sizes.length])));
  return frames;
}

describe('JPEG', (test) => {
  test('tables are added only when they are missing, whatever a vendor segment holds', async () => {
    const thumbnail = await cameraJpeg(16, 16);
    const whole = withVendorSegment(await cameraJpeg(64, 48, 'red'), thumbnail);
    assert.equal(withHuffmanTables(whole, inspectJpeg(whole)), whole);
    const bare = withoutHuffmanTables(whole);
    const { width, height, hasHuffman } = inspectJpeg(bare);
    assert.deepEqual([width, height, hasHuffman], [64, 48, false]);
    const repaired = withHuffmanTables(bare, inspectJpeg(bare));
    assert.ok(inspectJpeg(repaired).hasHuffman);
    assert.equal(colourName((await decoded(repaired)).at(0.5, 0.5)), 'red');
  });

  test('padding after the end is accepted, and every truncation is refused', async () => {
    const jpeg = withVendorSegment(await cameraJpeg(64, 48), await cameraJpeg(16, 16));
    assert.ok(inspectJpeg(Buffer.concat([jpeg, Buffer.alloc(4000)])));
    for (let length = 0; length < jpeg.length; length++)
      assert.equal(inspectJpeg(jpeg.subarray(0, length)), undefined);
  });

  test('damage never makes the reader throw or invent an empty picture', async () => {
    const jpeg = await cameraJpeg(64, 48);
    const damage = fc.array(fc.tuple(fc.nat(jpeg.length - 1), fc.nat(255)));
    holds(
      fc.property(damage, (changes) => {
        const damaged = Buffer.from(jpeg);
        for (const [at, value] of changes) damaged[at] = value;
        const info = inspectJpeg(damaged);
        return (
          info === undefined || (info.width > 0 && info.height > 0 && damaged[info.scanOffset + 1] === 0xda)
        );
      }),
      1000,
    );
  });

  test('a stream splits into the same frames wherever its chunks end', async () => {
    const plain = await cameraJpeg(64, 48);
    const kinds = [
      plain,
      withVendorSegment(plain, plain),
      await cameraJpeg(64, 48, 'red', { progressive: true }),
    ];
    const sizes = fc.array(fc.integer({ min: 1, max: 900 }), { minLength: 1 });
    holds(
      fc.property(fc.array(fc.constantFrom(...kinds)), sizes, fc.nat(9), (frames, chunkSizes, padding) => {
        assert.deepEqual(
          split(Buffer.concat(frames.flatMap((frame) => [Buffer.alloc(padding), frame])), chunkSizes),
          frames,
        );
      }),
    );
  });

  test('a frame that is cut short costs only itself', async () => {
    const jpeg = await cameraJpeg(64, 48);
    const [broken, ...rest] = split(Buffer.concat([jpeg.subarray(0, -10), jpeg, jpeg]), [100]);
    assert.deepEqual([inspectJpeg(broken), rest], [undefined, [jpeg, jpeg]]);
  });

  test('a mosaic of any size decodes to the levels that were drawn', () => {
    const side = fc.integer({ min: 16, max: 150 }).map((half) => 2 * half);
    return holds(
      fc.asyncProperty(side, side, fc.nat(255), fc.nat(255), async (width, height, left, right) => {
        const picture = await decoded(
          new Mosaic({ width, height }).fill(grey(left)).fill(grey(right), 0.5).toJpeg(),
        );
        assert.deepEqual(
          [picture.width, picture.height, picture.at(0.1, 0.5)[0], picture.at(0.99, 0.99)[0]],
          [width, height, left, right],
        );
      }),
      40,
    );
  });

  test('the slate is a baseline JPEG of the mode with a mark in the middle', async () => {
    const jpeg = slate({ width: 1920, height: 1080 });
    const picture = await decoded(jpeg);
    assert.deepEqual([inspectJpeg(jpeg).baseline, picture.height], [true, 1080]);
    assert.ok(picture.at(0.5, 0.5)[0] > picture.at(0.1, 0.1)[0]);
  });
});

describe('converting pictures', (test) => {
  const size = { width: 320, height: 180 };
  function converter() {
    const made = new FfmpegConverter();
    afterTest(() => made.close());
    return made;
  }

  test('odd sizes, other shapes and progressive JPEGs become the mode, between black bars', async () => {
    const shared = converter();
    for (const [width, height, options, bar] of [
      [241, 241, {}, [0.1, 0.5]],
      [900, 201, { progressive: true }, [0.5, 0.1]],
    ]) {
      const jpeg = await shared.toJpeg(
        { format: 'mjpeg', data: await cameraJpeg(width, height, 'red', options) },
        size,
      );
      const picture = await decoded(jpeg);
      assert.deepEqual([picture.width, picture.height, inspectJpeg(jpeg).baseline], [320, 180, true]);
      assert.equal(colourName(picture.at(0.5, 0.5)), 'red');
      for (const level of picture.at(...bar)) near(level, 0, 3);
    }
  });

  test("YUYV with padded rows is stretched from video levels to JPEG's", async () => {
    const row = (luma) => Buffer.concat([Buffer.alloc(640, Buffer.of(luma, 128)), Buffer.alloc(64, 77)]);
    const data = Buffer.concat(Array.from({ length: 180 }, (_, y) => row(y < 90 ? 235 : 16)));
    const picture = await decoded(
      await converter().toJpeg({ format: 'yuyv', ...size, strideBytes: 704, data }, size),
    );
    near(picture.at(0.5, 0.2)[1], 255, 3);
    near(picture.at(0.5, 0.8)[1], 0, 3);
  });

  test('a damaged JPEG is refused, and the next one converts', async () => {
    const shared = converter();
    await assert.rejects(
      shared.toJpeg({ format: 'mjpeg', data: Buffer.of(0xff, 0xd8, 0xff, 0xd9) }, size),
      /damaged/,
    );
    assert.ok(inspectJpeg(await shared.toJpeg({ format: 'mjpeg', data: await cameraJpeg(64, 48) }, size)));
  });

  test('a camera is asked for the wanted rate first, then the size, then MJPEG', () => {
    const mode = (width, height, fps, format = 'mjpeg') => ({ width, height, fps, format });
    const modes = [
      mode(1280, 720, 10, 'yuyv'),
      mode(640, 480, 30, 'yuyv'),
      mode(640, 480, 30),
      mode(1280, 960, 30),
      mode(1920, 1080, 30),
    ];
    assert.equal(bestMode(modes, mode(1280, 720, 30)), modes[4]);
    assert.equal(bestMode(modes, mode(640, 480, 30)), modes[2]);
    assert.equal(bestMode(modes.slice(0, 2), mode(1280, 720, 30)), modes[1]);
  });
});
