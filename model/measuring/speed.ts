/**
 * Goal: say from a computer's measured speed which modes it can hold as a relay.
 *
 * A step must fit into a frame's interval by the clock, and all steps together into the processor time that there is.
 *
 * Limits: the USB controller's work is not counted, and a board that gets hot slows down later.
 */
import type { Size, VideoMode } from '../media.js';

/** What one frame takes, by the clock and in processor time on all threads. */
export interface Cost {
  wallUs: number;
  cpuUs: number;
}

/** Receiving a JPEG; decoding H.264; making a JPEG of that; and making H.264 of a JPEG of the host's screen. */
export type Step = 'carry' | 'decode' | 'jpeg' | 'screen';

export type SizeCosts = Size & Record<Step, Cost>;

export interface Speed {
  /** The processor time that there was while measuring. A quota makes it a fraction. */
  cores: number;
  /** The processor time that a bundle with next to no picture takes there and back. */
  messageUs: number;
  /** The smallest first. */
  sizes: [SizeCosts, ...SizeCosts[]];
}

/** A `meeting` is a compressed call while the host's screen goes back. */
export const USES = ['passthrough', 'compressed', 'meeting'] as const;
export type Use = (typeof USES)[number];

/** The highest load that holds. Beyond it, a relay's decoder asks for fewer frames. */
export const MOST_LOAD = 0.9;
/** A screen leaves frames out by itself, so a meeting holds if it can move at this rate. */
export const SCREEN_FPS = 10;
/**
 * A relay's sound, timers and machines cost about as much as this many messages a second. It is fitted to the CPU
 * of a call in passthrough on an x64 computer.
 */
const OWN_WORK_MESSAGES = 800;
/** However busy the rest of the relay is, the codecs' threads get about this share of the processor. */
const LEAST_CODEC_SHARE = 0.25;

const pixelsOf = ({ width, height }: Size): number => width * height;

/** Between two measured sizes it is interpolated, and beyond them it goes by the number of pixels. */
function costAt({ sizes }: Speed, step: Step, size: Size): Cost {
  const pixels = pixelsOf(size);
  const below = sizes.findLast((each) => pixelsOf(each) <= pixels);
  const above = sizes.find((each) => pixelsOf(each) > pixels);
  const estimate = (kind: keyof Cost): number => {
    const nearest = below ?? sizes[0];
    if (!below || !above) return (nearest[step][kind] * pixels) / pixelsOf(nearest);
    const share = (pixels - pixelsOf(below)) / (pixelsOf(above) - pixelsOf(below));
    return (1 - share) * below[step][kind] + share * above[step][kind];
  };
  return { wallUs: estimate('wallUs'), cpuUs: estimate('cpuUs') };
}

/** What a computer can do with the `cores` that it has now, which may not be those that it was measured with. */
export class Capacity {
  constructor(
    private readonly speed: Speed,
    private readonly cores: number,
  ) {}

  /** The time that each compressed frame needs: that of the slowest step, or of both where they share too few cores. */
  conversionUs(mode: VideoMode): number {
    const spareCores = Math.max(LEAST_CODEC_SHARE * this.cores, this.cores - this.compressedLoopCores(mode));
    return Math.max(this.slowestStepUs(mode), this.conversionCpuUs(mode) / spareCores);
  }

  /** The share that is taken of whatever runs out first: a thread, or all cores. `feed` is the mode of the screen. */
  load(use: Use, mode: VideoMode, feed: VideoMode): number {
    const { cores } = this;
    if (use === 'passthrough') return this.loopCores(mode, mode.fps) / Math.min(1, cores);
    const screenFps = use === 'meeting' ? Math.min(SCREEN_FPS, feed.fps) : 0;
    const screen = this.cost('screen', feed);
    const loopCores = this.compressedLoopCores(mode);
    const codecCores = (this.conversionCpuUs(mode) * mode.fps + screen.cpuUs * screenFps) / 1e6;
    return Math.max(
      loopCores,
      (this.slowestStepUs(mode) * mode.fps) / 1e6,
      (screen.wallUs * screenFps) / 1e6,
      (loopCores + codecCores) / cores,
    );
  }

  holds(use: Use, mode: VideoMode, feed: VideoMode): boolean {
    return this.load(use, mode, feed) <= MOST_LOAD;
  }

  private cost(step: Step, size: Size): Cost {
    const { wallUs, cpuUs } = costAt(this.speed, step, size);
    // Waiting for a quota that has since been raised says nothing about the step.
    return { wallUs: this.cores > this.speed.cores ? Math.min(wallUs, cpuUs) : wallUs, cpuUs };
  }

  /** Decoding and JPEG encoding run beside each other. */
  private slowestStepUs(size: Size): number {
    return Math.max(this.cost('decode', size).wallUs, this.cost('jpeg', size).wallUs);
  }

  private conversionCpuUs(size: Size): number {
    return this.cost('decode', size).cpuUs + this.cost('jpeg', size).cpuUs;
  }

  /** What the event loop takes while JPEGs of this size arrive. */
  private loopCores(size: Size, fps: number): number {
    return (OWN_WORK_MESSAGES * this.speed.messageUs + fps * this.cost('carry', size).cpuUs) / 1e6;
  }

  /** A compressed frame of any mode is no larger than the smallest JPEG. */
  private compressedLoopCores({ fps }: VideoMode): number {
    return this.loopCores(this.speed.sizes[0], fps);
  }
}
