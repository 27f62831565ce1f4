// Chooses the picture for a bandwidth. It lowers the bit rate first, then the size, then the frame rate.
import { OPUS_BITS_PER_SECOND, type VideoCodec, type VideoTarget } from '../../model/codecs.js';
import { BYTES_PER_SAMPLE, SAMPLE_RATE, type VideoMode } from '../../model/media.js';
import { clamp } from '../../model/basics/numbers.js';

/** Bits per pixel per frame: the level above which nothing looks better, and the level at which blocks show. */
const BITS_PER_PIXEL: Record<VideoCodec, { full: number; least: number }> = {
  h264: { full: 0.15, least: 0.035 },
  vp8: { full: 0.15, least: 0.035 },
  mjpeg: { full: 0.9, least: 0.35 },
};
const SCALES = [1, 0.75, 0.5];
const FRAME_RATE_DIVISORS = [1, 1.5, 2, 3, 6, 15];
/** Bandwidth for stamps, framing and reports. */
const OVERHEAD_BPS = 70_000;
const LEAST_VIDEO_BPS = 15_000;

export type Rung = 'full' | 'fewer-bits' | 'smaller' | 'fewer-frames';

export interface Quality extends VideoTarget {
  rung: Rung;
}

/** All that is sent besides the picture. It is never lowered, so speech stays whole. */
export const soundBps = (opus: boolean): number =>
  OVERHEAD_BPS + (opus ? OPUS_BITS_PER_SECOND : 8 * BYTES_PER_SAMPLE * SAMPLE_RATE);

export const fullVideoBps = (codec: VideoCodec, { width, height, fps }: VideoMode): number =>
  BITS_PER_PIXEL[codec].full * width * height * fps;

/** `shapeBps` chooses the size and the frame rate, where that should not follow every swing of `videoBps`. */
export function qualityFor(
  codec: VideoCodec,
  mode: VideoMode,
  videoBps: number,
  maxFps: number,
  shapeBps = videoBps,
): Quality {
  const topFps = Math.min(mode.fps, maxFps || Infinity);
  const bitsPerSecond = Math.max(LEAST_VIDEO_BPS, videoBps);
  const affords = (scale: number, fps: number): boolean =>
    Math.max(LEAST_VIDEO_BPS, shapeBps) >=
    BITS_PER_PIXEL[codec].least * mode.width * mode.height * scale ** 2 * fps;
  const scale = SCALES.find((each) => affords(each, topFps)) ?? SCALES.at(-1)!;
  const rates = FRAME_RATE_DIVISORS.map((divisor) => Math.ceil(topFps / divisor));
  const fps = rates.find((each) => affords(scale, each)) ?? rates.at(-1)!;
  const even = (pixels: number): number => 2 * Math.round((pixels * scale) / 2);
  const picture = { width: even(mode.width), height: even(mode.height), fps };
  const fullBps = fullVideoBps(codec, picture);
  return {
    ...picture,
    codec,
    bitsPerSecond: Math.round(Math.min(bitsPerSecond, fullBps)),
    rung:
      fps < mode.fps
        ? 'fewer-frames'
        : scale < 1
          ? 'smaller'
          : bitsPerSecond < fullBps
            ? 'fewer-bits'
            : 'full',
  };
}

/** The same picture with at most `maxFps` frames, or any number for 0. It stays as small, since the aim is less work. */
export function thinned(quality: Quality, maxFps: number): Quality {
  if (maxFps === 0 || maxFps >= quality.fps) return quality;
  const fullBps = Math.round(fullVideoBps(quality.codec, { ...quality, fps: maxFps }));
  return {
    ...quality,
    fps: maxFps,
    bitsPerSecond: Math.min(quality.bitsPerSecond, fullBps),
    rung: 'fewer-frames',
  };
}

/** A change of shape costs a key frame, so the rate that chooses it may be this many times off either way. */
const SHAPE_LAG = 1.25;

export const shapeBpsAfter = (shapeBps: number, videoBps: number): number =>
  clamp(shapeBps, videoBps / SHAPE_LAG, videoBps * SHAPE_LAG);
