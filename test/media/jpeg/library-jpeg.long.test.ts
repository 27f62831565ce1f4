// Needs Debian's libturbojpeg0, and installs it as root.
import assert from 'node:assert/strict';
import * as av from 'node-av/constants';
import { videoFrameOver } from '../../../media/ffmpeg/av.js';
import { JpegEncoder } from '../../../media/ffmpeg/picture/jpeg-encoder.js';
import { tryJpegEncoder } from '../../../media/ffmpeg/picture/jpeg-trial.js';
import { loadLibraryJpeg } from '../../../media/ffmpeg/picture/library-jpeg.js';
import { inspectJpeg } from '../../../media/jpeg/jpeg.js';
import { needPackages } from '../../support/need-packages.js';
import { seeded } from '../../simulator/virtual-time.js';
import { within } from '../../support/checks.js';
import { decoded } from '../../support/media/pictures.js';
import { afterTest, describe } from '../../support/suite.js';

// Outside the tests, whose time is limited: another installation may hold apt's lock for minutes.
needPackages('libturbojpeg0');

const SIZE = { width: 330, height: 186 };

async function library() {
  const encoder = (await loadLibraryJpeg(assert.fail))();
  afterTest(() => encoder.close());
  return encoder;
}

function noiseFrame() {
  const random = seeded(1);
  const data = Buffer.from(Uint8Array.from({ length: 1.5 * SIZE.width * SIZE.height }, () => 256 * random()));
  const frame = videoFrameOver(data, { ...SIZE, format: av.AV_PIX_FMT_YUVJ420P, pts: 0n });
  afterTest(() => frame.free());
  return Object.assign(frame, { colorRange: av.AVCOL_RANGE_JPEG, colorSpace: av.AVCOL_SPC_BT470BG });
}

/** Of the two encoders, only FFmpeg signs its work. */
const isFfmpegs = (jpeg) => Buffer.from(jpeg).includes('Lavc');

describe("the system's libjpeg-turbo", (test) => {
  test('it passes the trial of strides, planes and range that hardware must pass', async () => {
    await assert.doesNotReject(tryJpegEncoder(await library()));
  });

  test('it encodes a frame, unless that must be split between threads or be smaller', async () => {
    const encoder = new JpegEncoder(undefined, await library());
    afterTest(() => encoder.close());
    const whole = await encoder.encode(noiseFrame(), SIZE);
    const { baseline, hasHuffman } = inspectJpeg(whole);
    const { width } = await decoded(whole);
    assert.deepEqual([isFfmpegs(whole), baseline, hasHuffman, width], [false, true, true, SIZE.width]);
    assert.ok(isFfmpegs(await encoder.encode(noiseFrame(), { ...SIZE, threads: 2 })));
    const maxBytes = whole.length >> 1;
    const smaller = [];
    for (let turn = 0; turn < 8; turn++)
      smaller.push(await encoder.encode(noiseFrame(), { ...SIZE, maxBytes }));
    for (const jpeg of smaller) within(jpeg.length, 1000, maxBytes);
    assert.deepEqual([isFfmpegs(smaller[0]), isFfmpegs(smaller.at(-1))], [true, false]);
  });

  test('closing it waits for the frame that is being encoded', async () => {
    const encoder = await library();
    await encoder.encode(noiseFrame());
    const encoding = encoder.encode(noiseFrame());
    await Promise.resolve();
    encoder.close();
    assert.equal(inspectJpeg(await encoding).height, SIZE.height);
    assert.equal(await encoder.encode(noiseFrame()), undefined);
  });
});
