/**
 * Goal: whatever a frame's colours are, they leave as a JPEG's: BT.601 matrix, full range, sRGB primaries.
 *
 * HDR white (203 nits) comes out a little below the JPEG's white, which leaves room for highlights.
 * Everything under half of that light is reproduced as it is.
 *
 * Rejected: `tonemapx`, which is faster but shows HLG too dark and shifts saturated colours.
 */
import * as av from 'node-av/constants';
import { avGetPixFmtName, type Frame } from 'node-av/lib';
import type { Size } from '../../../model/media.js';

/** The light of a white page in HDR, by ITU-R BT.2408. */
const WHITE_NITS = 203;
/** HLG's nominal peak, and the usual one of PQ. */
const USUAL_PEAK_NITS = 1000;
const PQ_PEAK_NITS = 10_000;
/** The share of white above which light is compressed. */
const KNEE = 0.5;
/**
 * HLG's display gamma of 1.2 belongs on luminance alone. zscale is quick only when it puts it on each channel,
 * which raises saturation by that factor. A camera's HLG needs 1 / 1.2 to undo this, and HLG that was made with
 * the same shortcut, as FFmpeg does by default, needs 1. No tag tells them apart, so this lies between.
 */
const HLG_SATURATION = 0.9;

const UNTAGGED_MATRICES: number[] = [av.AVCOL_SPC_UNSPECIFIED, av.AVCOL_SPC_RESERVED, av.AVCOL_SPC_RGB];
const UNTAGGED_PRIMARIES: number[] = [
  av.AVCOL_PRI_UNSPECIFIED,
  av.AVCOL_PRI_RESERVED,
  av.AVCOL_PRI_RESERVED0,
];
/** The primaries of PAL and NTSC video are too near to sRGB's to be worth converting. */
const WIDE_PRIMARIES: number[] = [
  av.AVCOL_PRI_BT2020,
  av.AVCOL_PRI_SMPTE431,
  av.AVCOL_PRI_SMPTE432,
  av.AVCOL_PRI_BT470M,
  av.AVCOL_PRI_FILM,
];
/** Matrices that zscale can undo and the ordinary scaler cannot. */
const RARE_MATRICES: number[] = [av.AVCOL_SPC_YCGCO, av.AVCOL_SPC_BT2020_CL, av.AVCOL_SPC_ICTCP];
/** PAL's and NTSC's names for the same matrix. */
const BT601_MATRICES: number[] = [av.AVCOL_SPC_BT470BG, av.AVCOL_SPC_SMPTE170M];
/** The second is the same layout, under the name that some decoders give it at full range. */
const PLANAR_420: number[] = [av.AV_PIX_FMT_YUV420P, av.AV_PIX_FMT_YUVJ420P];

const formatOf = (frame: Frame): string => avGetPixFmtName(frame.format as av.AVPixelFormat) ?? '';
const isRgb = (frame: Frame): boolean => /rgb|bgr|gbr|pal8|bayer/.test(formatOf(frame));
const hasAlpha = (frame: Frame): boolean =>
  /^(yuva|gbrap|ya\d|pal8|argb|abgr|rgba|bgra|ayuv|vuya)/.test(formatOf(frame));
const isPlainBt709 = (frame: Frame): boolean =>
  PLANAR_420.includes(frame.format) && frame.colorSpace === av.AVCOL_SPC_BT709;
const isHdr = ({ colorTrc }: Frame): boolean =>
  colorTrc === av.AVCOL_TRC_SMPTE2084 || colorTrc === av.AVCOL_TRC_ARIB_STD_B67;

/** Fills in the matrix and primaries that a frame leaves to convention. */
export function completeColourTags(frame: Frame): void {
  if (UNTAGGED_PRIMARIES.includes(frame.colorPrimaries)) {
    const wide = isHdr(frame) || frame.colorSpace === av.AVCOL_SPC_BT2020_NCL;
    frame.colorPrimaries = wide ? av.AVCOL_PRI_BT2020 : av.AVCOL_PRI_BT709;
  }
  if (isRgb(frame)) frame.colorSpace = av.AVCOL_SPC_RGB;
  else if (UNTAGGED_MATRICES.includes(frame.colorSpace)) frame.colorSpace = usualMatrix(frame);
}

function usualMatrix({ colorPrimaries, width, height }: Frame): av.AVColorSpace {
  if (colorPrimaries === av.AVCOL_PRI_BT2020) return av.AVCOL_SPC_BT2020_NCL;
  const highDefinition = width >= 1280 || height > 576;
  return highDefinition ? av.AVCOL_SPC_BT709 : av.AVCOL_SPC_BT470BG;
}

/** Whether a frame is 4:2:0 with JPEG's colours already. Its tags must be complete. */
export function hasJpegColours(frame: Frame): boolean {
  return (
    PLANAR_420.includes(frame.format) &&
    frame.colorRange === av.AVCOL_RANGE_JPEG &&
    BT601_MATRICES.includes(frame.colorSpace) &&
    lightFilters(frame).length === 0
  );
}

/** Filters that scale a frame to a size, as 4:2:0 with JPEG's colours. */
export function colourFilters(frame: Frame, { width, height }: Size): string[] {
  const scale = `scale=${width}:${height}:flags=bilinear`;
  const light = lightFilters(frame);
  if (light.length === 0) {
    // The `colorspace` filter refuses odd sizes.
    if (isPlainBt709(frame) && width % 2 === 0 && height % 2 === 0) return bt709Filters(frame, scale);
    return [...plainFilters(frame), `${scale}:out_range=full:out_color_matrix=bt470bg`, 'format=yuv420p'];
  }
  // Work on light costs the most, so it comes after scaling, when there are usually fewer pixels.
  return [
    ...plainFilters(frame),
    `${scale}:out_range=limited:out_color_matrix=bt2020`,
    'format=yuv420p10le',
    ...light,
    'format=yuv420p',
  ];
}

/**
 * The scaler changes a matrix by way of RGB, which costs about as much as decoding the frame.
 * So it keeps the colours here, and `colorspace` then goes straight from one matrix to the other.
 */
function bt709Filters(frame: Frame, scale: string): string[] {
  const range = frame.colorRange === av.AVCOL_RANGE_JPEG ? 'pc' : 'tv';
  return [
    `${scale}:out_range=${range}:out_color_matrix=bt709`,
    'format=yuv420p',
    // `fast` leaves the primaries and the curve alone.
    `colorspace=iall=bt709:irange=${range}:all=bt709:space=bt470bg:range=pc:fast=1`,
    'format=yuv420p',
  ];
}

/** Removes what scaling cannot deal with: a rare matrix, and transparency, which is shown over black. */
function plainFilters(frame: Frame): string[] {
  if (RARE_MATRICES.includes(frame.colorSpace)) return ['zscale=matrix=gbr:range=full', 'format=gbrp16le'];
  if (!hasAlpha(frame) || frame.alphaMode === av.AVALPHA_MODE_PREMULTIPLIED) return [];
  return ['format=gbrap', 'premultiply=inplace=1', 'setparams=alpha_mode=straight'];
}

/** Empty for a frame whose transfer and primaries a JPEG can keep. */
function lightFilters(frame: Frame): string[] {
  const toJpeg = 'primaries=bt709:matrix=bt470bg:range=full';
  if (isHdr(frame)) {
    const hlg = frame.colorTrc === av.AVCOL_TRC_ARIB_STD_B67;
    const peak = (hlg ? USUAL_PEAK_NITS : peakNits(frame)) / WHITE_NITS;
    return [
      ...(hlg ? [`hue=s=${HLG_SATURATION}`] : []),
      `zscale=transfer=linear:npl=${WHITE_NITS}:primaries=bt709`,
      'format=gbrpf32le',
      `tonemap=mobius:param=${KNEE}:desat=0:peak=${peak}`,
      `zscale=transfer=bt709:${toJpeg}`,
    ];
  }
  if (frame.colorTrc === av.AVCOL_TRC_LINEAR) return [`zscale=transfer=iec61966-2-1:${toJpeg}`];
  if (!WIDE_PRIMARIES.includes(frame.colorPrimaries)) return [];
  // The same curve in and out, so that greys stay as they are.
  const curve = frame.colorTrc === av.AVCOL_TRC_IEC61966_2_1 ? 'iec61966-2-1' : 'bt709';
  return [`zscale=transferin=${curve}:transfer=${curve}:${toJpeg}`];
}

/** The brightest pixel that a PQ stream declares. */
function peakNits(frame: Frame): number {
  const declared = frame.getSideData(av.AV_FRAME_DATA_CONTENT_LIGHT_LEVEL)?.readUInt32LE(0) ?? 0;
  return declared > WHITE_NITS && declared <= PQ_PEAK_NITS ? declared : USUAL_PEAK_NITS;
}
