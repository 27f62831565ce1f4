// Chooses the picture for a bit rate. A camera loses bits first, then size, then frames. A screen keeps its size.
import { clamp } from '../../model/basics/numbers.js';
import type { VideoCodec, VideoTarget } from '../../model/codecs.js';
import type { VideoMode } from '../../model/media.js';

/** Bits per pixel per frame: the level above which nothing looks better, and the level at which blocks show. */
const CODED = { full: 0.15, least: 0.035 };
const BITS_PER_PIXEL = { h264: CODED, vp8: CODED, mjpeg: { full: 0.9, least: 0.35 } };
/** Each side shrinks by this share, twice at most. */
const SCALE_STEP = 0.25;
/** A change of frame rate costs a key frame, so rates are multiples of this, or half of it at the least. */
const FPS_STEP = 5;
const LEAST_VIDEO_BPS = 15_000;
/** A change of shape costs a key frame, so the rate that chooses it may be this many times off either way. */
const SHAPE_LAG = 1.25;
/**
 * What scrolling text needs for each pixel. A small screen gets more, so that it sharpens as soon. With fewer frames
 * than the least, each would be so large that sound waits behind it.
 */
const SCREEN = { bitsPerPixel: 0.048, leastFullBps: 2_000_000, leastFps: 10 };

export interface Quality extends VideoTarget {
  rung: 'full' | 'fewer-bits' | 'smaller' | 'fewer-frames';
}

export const fullVideoBps = (codec: VideoCodec, { width, height, fps }: VideoMode): number =>
  BITS_PER_PIXEL[codec].full * width * height * fps;

export const shapeBpsAfter = (shapeBps: number, videoBps: number): number =>
  clamp(shapeBps, videoBps / SHAPE_LAG, videoBps * SHAPE_LAG);

/** `shapeBps` chooses the size and the frame rate, which must not follow every swing of `videoBps`. */
export function qualityFor(
  codec: VideoCodec,
  mode: VideoMode,
  topFps: number,
  videoBps: number,
  shapeBps: number,
): Quality {
  const affordableFps = (scale: number): number =>
    shapeBps / (BITS_PER_PIXEL[codec].least * mode.width * mode.height * scale ** 2);
  const scale = [1, 1 - SCALE_STEP].find((each) => affordableFps(each) >= topFps) ?? 1 - 2 * SCALE_STEP;
  const steppedFps = FPS_STEP * Math.floor(affordableFps(scale) / FPS_STEP) || Math.floor(FPS_STEP / 2);
  const fps = affordableFps(scale) >= topFps ? topFps : Math.min(topFps, steppedFps);
  const even = (pixels: number): number => 2 * Math.round((pixels * scale) / 2);
  const picture = { width: even(mode.width), height: even(mode.height), fps };
  const fullBps = fullVideoBps(codec, picture);
  const bitsPerSecond = Math.round(Math.min(Math.max(LEAST_VIDEO_BPS, videoBps), fullBps));
  const wholeRung = videoBps < fullBps ? 'fewer-bits' : 'full';
  return {
    ...picture,
    codec,
    bitsPerSecond,
    rung: fps < mode.fps ? 'fewer-frames' : scale < 1 ? 'smaller' : wholeRung,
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

export const fullScreenBps = ({ width, height, fps }: VideoMode): number =>
  Math.max(SCREEN.leastFullBps, SCREEN.bitsPerPixel * width * height * fps);

/** A screen never shrinks, since smaller text cannot be read. */
export function screenTargetFor(mode: VideoMode, videoBps: number): VideoTarget {
  const bitsPerSecond = Math.round(clamp(videoBps, LEAST_VIDEO_BPS, fullScreenBps(mode)));
  const affordableFps = Math.floor(bitsPerSecond / (CODED.least * mode.width * mode.height));
  return {
    ...mode,
    codec: 'h264',
    bitsPerSecond,
    fps: Math.min(mode.fps, Math.max(SCREEN.leastFps, affordableFps)),
  };
}
