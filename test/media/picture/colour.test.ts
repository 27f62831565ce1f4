// Inputs are worked out here from the formulas of BT.709, BT.2020 and BT.2100, and not by FFmpeg.
import assert from 'node:assert/strict';
import * as av from 'node-av/constants';
import { videoFrameOver } from '../../../media/ffmpeg/av.js';
import { FfmpegConverter } from '../../../media/ffmpeg/picture/converter.js';
import { JpegEncoder } from '../../../media/ffmpeg/picture/jpeg-encoder.js';
import { Transcoder } from '../../../media/ffmpeg/video/transcoder.js';
import { CONSTANTS as C } from '../../../media/linux/abi.js';
import { tagsOf } from '../../../media/linux/signal-tags.js';
import { within } from '../../support/checks.js';
import { ffmpeg, makeMedia } from '../../support/media/ffmpeg.js';
import { nearColour, picturesIn } from '../../support/media/footage.js';
import { colourName, decoded } from '../../support/media/pictures.js';
import { afterTest, describe } from '../../support/suite.js';

const SIZE = { width: 64, height: 36 };
const RED = [200, 40, 40];
const COLOURS = [RED, [40, 160, 60], [200, 150, 120], [118, 118, 118], [0, 0, 0]];
/** The shares of red and blue in luma. */
const BT601 = [0.299, 0.114];
const BT709 = [0.2126, 0.0722];
const BT2020 = [0.2627, 0.0593];
const TO_BT2020 = [
  [0.6274, 0.3293, 0.0433],
  [0.0691, 0.9195, 0.0114],
  [0.0164, 0.088, 0.8956],
];
const TO_P3 = [
  [0.8225, 0.1775, 0],
  [0.0332, 0.9668, 0],
  [0.0171, 0.0724, 0.9105],
];

const unit = (rgb) => rgb.map((value) => value / 255);
const light = (rgb, matrix) =>
  matrix.map((row) => row.reduce((sum, share, at) => sum + share * (rgb[at] / 255) ** 2.4, 0));
const gamma = (linear) => linear.map((value) => value ** (1 / 2.4));
const lumaOf = ([r, g, b], [kr, kb]) => kr * r + (1 - kr - kb) * g + kb * b;

/** To XYZ, with white at 1 in each. */
const TO_XYZ = [
  [0.434, 0.3762, 0.1898],
  [0.2126, 0.7152, 0.0722],
  [0.0178, 0.1095, 0.8727],
];

/** How different two colours look, as CIE76. */
function distance(first, second) {
  const lab = (rgb) => {
    const [x, y, z] = light(rgb, TO_XYZ).map((value) =>
      value > 0.008856 ? Math.cbrt(value) : 7.787 * value + 4 / 29,
    );
    return [116 * y, 500 * (x - y), 200 * (y - z)];
  };
  return Math.hypot(...lab(first).map((value, axis) => value - lab(second)[axis]));
}

const pq = (linear) =>
  linear.map((value) => {
    const power = ((value * 203) / 10_000) ** (2610 / 16_384);
    return ((0.8359375 + 18.8515625 * power) / (1 + 18.6875 * power)) ** 78.84375;
  });

/** `perChannel` is the common shortcut that puts the display's gamma on each channel, and not on luminance. */
function hlg(linear, perChannel = false) {
  const shown = linear.map((value) => (value * 203) / 1000);
  const gain = (lumaOf(shown, BT2020) || 1) ** (-0.2 / 1.2);
  return shown
    .map((value) => (perChannel ? value ** (1 / 1.2) : value * gain))
    .map((scene) =>
      scene <= 1 / 12 ? Math.sqrt(3 * scene) : 0.17883277 * Math.log(12 * scene - 0.28466892) + 0.55991073,
    );
}

/** On the scale of 8 bits, and not rounded. */
function yuv(signal, matrix, full = false) {
  const luma = lumaOf(signal, matrix);
  const chroma = [(signal[2] - luma) / (2 - 2 * matrix[1]), (signal[0] - luma) / (2 - 2 * matrix[0])];
  return [full ? 255 * luma : 16 + 219 * luma, ...chroma.map((value) => 128 + (full ? 255 : 224) * value)];
}

/** A 10-bit frame of one colour. */
function flatFrame(values, tags, { width, height } = SIZE) {
  const planes = new Uint16Array(3 * width * height);
  values.forEach((value, plane) => planes.fill(Math.round(4 * value), plane * width * height));
  const frame = videoFrameOver(Buffer.from(planes.buffer), {
    width,
    height,
    format: av.AV_PIX_FMT_YUV444P10LE,
  });
  return Object.assign(frame, tags);
}

/** An 8-bit 4:2:0 frame of one colour, as a call's decoder gives it. */
function decodedFrame([y, u, v], format, { width, height }) {
  const chromaBytes = Math.ceil(width / 2) * Math.ceil(height / 2);
  const data = Buffer.concat([
    Buffer.alloc(width * height, Math.round(y)),
    Buffer.alloc(chromaBytes, Math.round(u)),
    Buffer.alloc(chromaBytes, Math.round(v)),
  ]);
  return videoFrameOver(data, { width, height, format });
}

function packedFrame(format, pixel) {
  const data = Buffer.alloc(pixel.length * SIZE.width * SIZE.height, Buffer.from(pixel));
  return videoFrameOver(data, { ...SIZE, format });
}

const middleOf = async (jpeg) => (await decoded(jpeg)).at(0.5, 0.5);

describe('colours', (test) => {
  // One encoder serves every test, so each is also a change in mid-stream.
  const shared = test.sharing(async () => {
    const encoder = new JpegEncoder();
    afterTest(() => encoder.close());
    return { encoder };
  });
  async function shown(frame) {
    const jpeg = await shared.encoder.encode(frame, SIZE);
    frame.free();
    return middleOf(jpeg);
  }
  const wide = { colorSpace: av.AVCOL_SPC_BT2020_NCL, colorPrimaries: av.AVCOL_PRI_BT2020 };
  const asPq = (rgb) => yuv(pq(light(rgb, TO_BT2020)), BT2020);
  const asHlg = (rgb) => yuv(hlg(light(rgb, TO_BT2020)), BT2020);

  for (const [name, encode, tags, size] of [
    ['BT.709 at a small size', (rgb) => yuv(unit(rgb), BT709), { colorSpace: av.AVCOL_SPC_BT709 }],
    [
      'BT.601 at a large size',
      (rgb) => yuv(unit(rgb), BT601),
      { colorSpace: av.AVCOL_SPC_SMPTE170M },
      { width: 1280, height: 64 },
    ],
    ['untagged standard definition', (rgb) => yuv(unit(rgb), BT601), {}, { width: 720, height: 576 }],
    ['untagged high definition', (rgb) => yuv(unit(rgb), BT709), {}, { width: 1280, height: 64 }],
    [
      'full range',
      (rgb) => yuv(unit(rgb), BT709, true),
      { colorSpace: av.AVCOL_SPC_BT709, colorRange: av.AVCOL_RANGE_JPEG },
    ],
    [
      'YCgCo',
      ([r, g, b]) => [(r + 2 * g + b) / 4, 128 + (2 * g - r - b) / 4, 128 + (r - b) / 2],
      { colorSpace: av.AVCOL_SPC_YCGCO, colorRange: av.AVCOL_RANGE_JPEG },
    ],
    ['BT.2020 without HDR', (rgb) => yuv(gamma(light(rgb, TO_BT2020)), BT2020), wide],
    [
      'Display P3',
      (rgb) => yuv(gamma(light(rgb, TO_P3)), BT709),
      { colorSpace: av.AVCOL_SPC_BT709, colorPrimaries: av.AVCOL_PRI_SMPTE432, colorTrc: av.AVCOL_TRC_BT709 },
    ],
    ['PQ', asPq, { ...wide, colorTrc: av.AVCOL_TRC_SMPTE2084 }],
    ['PQ with no other tag', asPq, { colorTrc: av.AVCOL_TRC_SMPTE2084 }],
  ]) {
    test(`${name} comes out in the colours that were filmed`, async () => {
      for (const rgb of COLOURS) nearColour(await shown(flatFrame(encode(rgb), tags, size)), rgb, 6);
    });
  }

  test('8-bit BT.709 comes out in the colours that were filmed, in either range and at any size', async () => {
    for (const [format, colorRange, full] of [
      [av.AV_PIX_FMT_YUV420P, av.AVCOL_RANGE_MPEG, false],
      [av.AV_PIX_FMT_YUV420P, av.AVCOL_RANGE_UNSPECIFIED, false],
      [av.AV_PIX_FMT_YUV420P, av.AVCOL_RANGE_JPEG, true],
      [av.AV_PIX_FMT_YUVJ420P, av.AVCOL_RANGE_JPEG, true],
    ]) {
      for (const size of [SIZE, { width: 32, height: 18 }, { width: 131, height: 99 }]) {
        for (const rgb of [...COLOURS, [255, 255, 255]]) {
          const frame = decodedFrame(yuv(unit(rgb), BT709, full), format, size);
          nearColour(
            await shown(Object.assign(frame, { colorSpace: av.AVCOL_SPC_BT709, colorRange })),
            rgb,
            3,
          );
        }
      }
    }
  });

  test('HLG keeps its greys, and its colours within 10 CIELAB units, by the standard or by the shortcut', async () => {
    const tags = { ...wide, colorTrc: av.AVCOL_TRC_ARIB_STD_B67 };
    for (const perChannel of [false, true]) {
      for (const rgb of COLOURS) {
        const found = await shown(flatFrame(yuv(hlg(light(rgb, TO_BT2020), perChannel), BT2020), tags));
        if (rgb[0] === rgb[1]) nearColour(found, rgb, 2);
        within(distance(found, rgb), 0, 10, `the distance of ${found} from ${rgb}`);
      }
    }
  });

  test('HDR white is bright, and highlights above it stay apart', async () => {
    for (const [encode, colorTrc] of [
      [asPq, av.AVCOL_TRC_SMPTE2084],
      [asHlg, av.AVCOL_TRC_ARIB_STD_B67],
    ]) {
      const grey = async (level) => (await shown(flatFrame(encode([level, level, level]), { colorTrc })))[1];
      within(await grey(255), 220, 235);
      within(await grey(340), 240, 250);
      within(await grey(490), 253, 255);
    }
  });

  test('RGB and grey keep their levels, linear light is given a curve, and alpha shows over black', async () => {
    nearColour(await shown(packedFrame(av.AV_PIX_FMT_RGB24, RED)), RED);
    nearColour(await shown(packedFrame(av.AV_PIX_FMT_GRAY8, [30])), [30, 30, 30], 2);
    const linear = Object.assign(packedFrame(av.AV_PIX_FMT_RGB24, [46, 46, 46]), {
      colorTrc: av.AVCOL_TRC_LINEAR,
    });
    nearColour(await shown(linear), [118, 118, 118]);
    nearColour(await shown(packedFrame(av.AV_PIX_FMT_RGBA, [...RED, 0])), [0, 0, 0]);
    nearColour(await shown(packedFrame(av.AV_PIX_FMT_RGBA, [...RED, 255])), RED);
    for (const [pixel, alphaMode] of [
      [RED, av.AVALPHA_MODE_STRAIGHT],
      [[100, 20, 20], av.AVALPHA_MODE_PREMULTIPLIED],
    ])
      nearColour(
        await shown(Object.assign(packedFrame(av.AV_PIX_FMT_RGBA, [...pixel, 128]), { alphaMode })),
        [100, 20, 20],
      );
  });

  for (const [name, options, expected] of [
    ['palette.avi', '-vf split[a][b];[a]palettegen[p];[b][p]paletteuse -c:v png', RED],
    ['alpha.mov', '-vf format=rgba,colorchannelmixer=aa=0.5 -c:v png', [100, 20, 20]],
    [
      'pq.mkv',
      '-vf format=gbrp,zscale=tin=bt709:pin=bt709:t=smpte2084:p=bt2020:m=bt2020nc:r=tv:npl=203,format=yuv420p10le -c:v ffv1 -colorspace bt2020nc -color_primaries bt2020 -color_trc smpte2084',
      RED,
    ],
  ]) {
    test(`${name} is shown as its file describes it`, async () => {
      const path = await makeMedia(name, `-f lavfi -i color=0xc82828:64x36:d=0.08,format=rgb24 ${options}`);
      nearColour(await middleOf((await picturesIn(path, { ...SIZE, fps: 30 }))[0].data), expected, 6);
    });
  }

  test("a call's H.264 follows its tags, and without them is BT.601 at every size", async () => {
    for (const options of ['-vf scale=out_color_matrix=bt709 -colorspace bt709', '']) {
      const transcoder = new Transcoder({ name: undefined });
      afterTest(() => transcoder.close());
      const source = '-f lavfi -i color=0xc82828:1280x64,format=rgb24 -frames:v 1';
      await transcoder.decode(
        'h264',
        await ffmpeg(`${source} ${options} -pix_fmt yuv420p -tune zerolatency -f h264 -`),
        true,
      );
      nearColour(await middleOf(await transcoder.toJpeg({ width: 320, height: 16 }, Infinity)), RED);
    }
  });
});

describe('uncompressed V4L2 pictures', (test) => {
  async function converted(signal, valuesOfRow, height = SIZE.height) {
    const converter = new FfmpegConverter();
    afterTest(() => converter.close());
    const rows = Array.from({ length: height }, (_, row) => {
      const [y, u, v] = valuesOfRow(row).map(Math.round);
      return Buffer.alloc(2 * SIZE.width, Buffer.of(y, u, y, v));
    });
    const picture = { format: 'yuyv', width: SIZE.width, height, strideBytes: 2 * SIZE.width };
    return decoded(
      await converter.toJpeg({ ...picture, tags: tagsOf(signal, height), data: Buffer.concat(rows) }, SIZE),
    );
  }

  test("the driver's colorspace, encoding, range and transfer are followed", async () => {
    for (const [signal, values] of [
      [{}, yuv(unit(RED), BT601)],
      [{ colorspace: C.V4L2_COLORSPACE_REC709 }, yuv(unit(RED), BT709)],
      [{ colorspace: C.V4L2_COLORSPACE_JPEG }, yuv(unit(RED), BT601, true)],
      [
        { encoding: C.V4L2_YCBCR_ENC_709, quantization: C.V4L2_QUANTIZATION_FULL_RANGE },
        yuv(unit(RED), BT709, true),
      ],
      [
        { colorspace: C.V4L2_COLORSPACE_BT2020, transfer: C.V4L2_XFER_FUNC_SMPTE2084 },
        yuv(pq(light(RED, TO_BT2020)), BT2020),
      ],
    ])
      nearColour((await converted(signal, () => values)).at(0.5, 0.5), RED, 7);
  });

  test('of two fields the first is shown, in the shape of the whole frame', async () => {
    for (const [field, isFirst, height] of [
      [C.V4L2_FIELD_INTERLACED_TB, (row) => row % 2 === 0],
      [C.V4L2_FIELD_INTERLACED_BT, (row) => row % 2 === 1],
      [C.V4L2_FIELD_SEQ_TB, (row) => row < 18],
      [C.V4L2_FIELD_ALTERNATE, () => true, 18],
    ]) {
      const picture = await converted({ field }, (row) => [isFirst(row) ? 235 : 16, 128, 128], height);
      for (const y of [0, 0.5, 0.99]) nearColour(picture.at(0.01, y), [255, 255, 255]);
      assert.equal(colourName(picture.at(0.99, 0.5)), 'white');
    }
  });
});
