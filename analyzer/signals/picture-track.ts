/**
 * Reduces each frame to the colour of the flashing region, a few seconds at a time. So memory stays
 * flat, and the region follows a camera that is moved.
 *
 * It is done twice, by brightness and by colourfulness, so that a lamp cannot outshine a coded screen.
 */
import type { Rgb } from '../../model/measuring/stimulus.js';
import { findRegion, GRID, PIXELS, riseOf, type Region } from './flash-region.js';
import { readWatermark } from './watermark.js';

const STRETCH = { seconds: 10, frames: 400 };
/** A stretch whose sharpest rises are weaker than this has no flash, and keeps the region before it. */
const KEEP_BELOW = 0.1;
/** A region's colour is the mean of at most this many of its pixels. */
const SAMPLED_PIXELS = 256;
/** The rows above the watermark, whose blocks would pass for flashes. */
const ABOVE_WATERMARK = PIXELS - 5 * GRID.width;
export const MIN_RISE = 12;
/** The thumbnails then take about 7 MB. */
const MAX_THUMBNAILS = 600;

export const brightness = ([red, green, blue]: Rgb): number => Math.max(red, green, blue);
export const colourfulness = (rgb: Rgb): number => brightness(rgb) - Math.min(...rgb);

/** The colour of one kind of region in each frame. */
export class Trace {
  /** The measure of each pixel in the present stretch. */
  readonly planes = new Uint8Array((STRETCH.frames + 1) * PIXELS);
  rises: number[] = [];
  private readonly packed: number[] = [];
  private region: Region | undefined;

  constructor(readonly measure: (rgb: Rgb) => number) {}

  get length(): number {
    return this.packed.length;
  }

  colour(frame: number): Rgb {
    const packed = this.packed[frame] ?? 0;
    return [packed >> 16, (packed >> 8) & 0xff, packed & 0xff];
  }

  level(frame: number): number {
    return this.measure(this.colour(frame));
  }

  /** Adds the stretch's frames from `first` on. */
  reduce(frames: Uint8Array, first: number, pixels: number): void {
    const found = findRegion(this.planes, this.rises, pixels);
    if (!this.region || found.strength > KEEP_BELOW * this.region.strength) this.region = found;
    const stride = Math.ceil(this.region.pixels.length / SAMPLED_PIXELS);
    const sampled = this.region.pixels.filter((_, at) => at % stride === 0);
    for (let frame = first; frame < this.rises.length; frame++) {
      let red = 0;
      let green = 0;
      let blue = 0;
      for (const pixel of sampled) {
        const at = 3 * (frame * PIXELS + pixel);
        red += frames[at]!;
        green += frames[at + 1]!;
        blue += frames[at + 2]!;
      }
      this.packed.push(
        ((red / sampled.length) << 16) | ((green / sampled.length) << 8) | (blue / sampled.length),
      );
    }
    this.planes.copyWithin(0, (this.rises.length - 1) * PIXELS, this.rises.length * PIXELS);
    this.rises = [0];
  }
}

export class PictureTrack {
  readonly timesS: number[] = [];
  /** Each frame's watermark, or -1. */
  readonly marks: number[] = [];
  readonly bright = new Trace(brightness);
  readonly coloured = new Trace(colourfulness);
  /** Frames that may be onsets, by their number. */
  readonly thumbnails = new Map<number, Uint8Array>();
  /** Frames that were left out because their time did not advance. */
  disordered = 0;
  /** The present stretch. After the first, it begins with the last frame of the one before. */
  private readonly frames = new Uint8Array((STRETCH.frames + 1) * 3 * PIXELS);
  private searched = PIXELS;

  add(timeS: number, rgb: Uint8Array): void {
    if (!(timeS > (this.timesS.at(-1) ?? -Infinity))) return void this.disordered++;
    const { bright, coloured } = this;
    const slot = bright.rises.length;
    const mark = readWatermark(rgb);
    if (mark !== undefined) this.searched = ABOVE_WATERMARK;
    this.timesS.push(timeS);
    this.marks.push(mark ?? -1);
    this.frames.set(rgb.subarray(0, 3 * PIXELS), slot * 3 * PIXELS);
    measurePixels(rgb, bright.planes, coloured.planes, slot * PIXELS);
    for (const { rises, planes } of [bright, coloured]) {
      rises.push(slot === 0 ? 0 : riseOf(planes, slot * PIXELS, this.searched));
    }
    if (slot === STRETCH.frames || timeS - this.timesS[bright.length]! >= STRETCH.seconds)
      this.finishStretch();
  }

  /** Call this after the last frame too. */
  finishStretch(): void {
    const { bright, coloured, frames } = this;
    const done = bright.length;
    const first = bright.length === 0 ? 0 : 1;
    if (done === this.timesS.length) return;
    const picture = (frame: number) =>
      frames.slice((frame - done + first) * 3 * PIXELS, (frame - done + first + 1) * 3 * PIXELS);
    for (const trace of [bright, coloured]) {
      trace.reduce(frames, first, this.searched);
      const rises = Array.from({ length: trace.length - done }, (_, at) =>
        done + at === 0 ? 0 : trace.level(done + at) - trace.level(done + at - 1),
      );
      const enough = Math.max(MIN_RISE / 2, ...rises.map((rise) => rise / 4));
      rises.forEach((rise, at) => {
        if (rise >= enough && this.thumbnails.size < MAX_THUMBNAILS)
          this.thumbnails.set(done + at, picture(done + at));
      });
    }
    frames.set(picture(bright.length - 1));
  }
}

function measurePixels(rgb: Uint8Array, bright: Uint8Array, coloured: Uint8Array, start: number): void {
  for (let pixel = 0; pixel < PIXELS; pixel++) {
    const red = rgb[3 * pixel]!;
    const green = rgb[3 * pixel + 1]!;
    const blue = rgb[3 * pixel + 2]!;
    const top = Math.max(red, green, blue);
    bright[start + pixel] = top;
    coloured[start + pixel] = top - Math.min(red, green, blue);
  }
}
