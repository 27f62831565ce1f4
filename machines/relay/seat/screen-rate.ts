// The bit rate and frame rate of a screen. Its size never changes, since smaller text cannot be read.
import type { VideoMode } from '../../../model/media.js';
import { clamp } from '../../../model/basics/numbers.js';

/** Bits per pixel per frame: what scrolling text needs, and the level below which frames are left out instead. */
const BITS_PER_PIXEL = { full: 0.048, least: 0.035 };
/** A small screen gets more than its share, so that it sharpens as soon. */
const LEAST_FULL_BPS = 2_000_000;
/** With fewer frames, each would be so large that sound waits behind it. */
const LEAST_FPS = 10;
const LEAST_BPS = 50_000;
/** On TCP: the start, the cut for a queue, the wait until that can show, and the growth with each well-filled frame. */
const TCP = { startBps: 1_500_000, cut: 0.8, settlingUs: 400_000, growth: 1.02 };

export class ScreenRate {
  readonly fullBps: number;
  readonly fps: number;
  /** What the viewer's own stream is taken to carry. */
  streamBps = TCP.startBps;
  private cutUs = -Infinity;

  constructor(private readonly mode: VideoMode) {
    this.fps = mode.fps;
    this.fullBps = Math.max(LEAST_FULL_BPS, BITS_PER_PIXEL.full * mode.width * mode.height * mode.fps);
  }

  targetFor(videoBps: number): VideoMode & { bitsPerSecond: number } {
    const { width, height, fps } = this.mode;
    const bitsPerSecond = Math.round(clamp(videoBps, LEAST_BPS, this.fullBps));
    const affordable = Math.floor(bitsPerSecond / (BITS_PER_PIXEL.least * width * height));
    return { width, height, bitsPerSecond, fps: Math.min(fps, Math.max(LEAST_FPS, affordable)) };
  }

  streamQueued(nowUs: number): void {
    if (nowUs - this.cutUs < TCP.settlingUs) return;
    this.cutUs = nowUs;
    this.streamBps = Math.max(LEAST_BPS, TCP.cut * this.streamBps);
  }

  /** A rate that is not used proves nothing. */
  streamTook(bytes: number): void {
    if (8 * bytes * this.fps > this.streamBps / 2)
      this.streamBps = Math.min(this.fullBps, TCP.growth * this.streamBps);
  }
}
