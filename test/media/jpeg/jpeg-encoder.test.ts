import assert from 'node:assert/strict';
import * as av from 'node-av/constants';
import { Rational } from 'node-av/lib';
import { videoFrameOver } from '../../../media/ffmpeg/av.js';
import { FilterChain } from '../../../media/ffmpeg/filter-chain.js';
import { AS_TAGGED, fitFilters, fitsAlready } from '../../../media/ffmpeg/picture/fit.js';
import { JpegEncoder } from '../../../media/ffmpeg/picture/jpeg-encoder.js';
import { inspectJpeg } from '../../../media/jpeg/jpeg.js';
import { seeded } from '../../simulator/virtual-time.js';
import { within } from '../../support/checks.js';
import { decoded } from '../../support/media/pictures.js';
import { afterTest, describe } from '../../support/suite.js';

const SIZE = { width: 128, height: 72 };

/** Noise, tagged as the H.264 decoder tags what `farcam send` made. */
function callFrame(changes = {}, seed = 1) {
  const random = seeded(seed);
  const data = Buffer.from(Uint8Array.from({ length: 1.5 * SIZE.width * SIZE.height }, () => 256 * random()));
  const frame = videoFrameOver(data, { ...SIZE, format: av.AV_PIX_FMT_YUVJ420P, pts: 0n });
  afterTest(() => frame.free());
  return Object.assign(frame, { colorRange: av.AVCOL_RANGE_JPEG, colorSpace: av.AVCOL_SPC_BT470BG }, changes);
}

function closing(resource) {
  afterTest(() => resource.close());
  return resource;
}

describe('encoding a frame that needs no fitting', (test) => {
  test('the filters that it skips would have changed no pixel', () => {
    const chain = closing(new FilterChain());
    for (const changes of [{}, { format: av.AV_PIX_FMT_YUV420P }, { colorSpace: av.AVCOL_SPC_SMPTE170M }]) {
      const frame = callFrame(changes);
      assert.equal(fitsAlready(frame, SIZE, AS_TAGGED), true);
      const before = frame.toBuffer();
      const filtered = chain.runNow(frame, fitFilters(frame, SIZE, AS_TAGGED)).next().value;
      assert.ok(filtered.toBuffer().equals(before));
    }
  });

  test('any other size, shape or colour still goes through the filters', () => {
    for (const changes of [
      { width: 126 },
      { height: 70 },
      { format: av.AV_PIX_FMT_NV12 },
      { format: av.AV_PIX_FMT_YUV420P, colorRange: av.AVCOL_RANGE_MPEG },
      { colorSpace: av.AVCOL_SPC_BT709 },
      { colorPrimaries: av.AVCOL_PRI_BT2020 },
      { colorTrc: av.AVCOL_TRC_SMPTE2084 },
      { sampleAspectRatio: new Rational(4, 3) },
      { flags: av.AV_FRAME_FLAG_INTERLACED },
    ])
      assert.equal(fitsAlready(callFrame(changes), SIZE, AS_TAGGED), false, JSON.stringify(changes));
    for (const geometry of [
      { upright: ['hflip'] },
      { upright: [], pixelAspect: 2 },
      { upright: [], crop: { top: 0, bottom: 8, left: 0, right: 0 } },
    ])
      assert.equal(fitsAlready(callFrame(), SIZE, geometry), false, JSON.stringify(geometry));
  });

  test('it gives the JPEG that the filters gave, also between frames that need them', async () => {
    const encoder = closing(new JpegEncoder());
    // Too near to square to move a pixel, but enough to call for the filters.
    const nearlySquare = { upright: [], pixelAspect: 1.0001 };
    for (const seed of [1, 2, 3]) {
      const direct = await encoder.encode(callFrame({}, seed), SIZE);
      assert.deepEqual(direct, await encoder.encode(callFrame({}, seed), SIZE, nearlySquare));
    }
  });

  test('it is made coarser until it fits, or refused', async () => {
    const encoder = closing(new JpegEncoder());
    const maxBytes = (await encoder.encode(callFrame(), SIZE)).length >> 2;
    const jpeg = await encoder.encode(callFrame(), { ...SIZE, maxBytes });
    within(jpeg.length, 1, maxBytes);
    assert.deepEqual([inspectJpeg(jpeg).baseline, (await decoded(jpeg)).width], [true, SIZE.width]);
    await assert.rejects(encoder.encode(callFrame(), { ...SIZE, maxBytes: 100 }), /does not fit/);
  });
});
