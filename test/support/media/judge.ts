import { percentile } from '../../../model/basics/numbers.js';
import { CYCLE, FLOOR, numberOf, readPosition } from './signal.js';

/** Judges a call by what left the sinks against what entered the sources. It never asks Farcam. */
export class Judge {
  /** When each numbered frame was captured. */
  frameTimesUs = [];
  /** When the sample at a position was captured, and how many have been. */
  soundTimeUs = (position) => position;
  samplesMade = 0;

  /** Each frame's first showing: `{ id, atUs, delayMs, skewMs }`. Skew is positive when sound is late. */
  frames = [];
  repeats = 0;
  slates = 0;
  disordered = 0;
  /** Each break in the sound, as `{ atUs }`: a fall to silence, or a jump in position. */
  gaps = [];
  /** Samples in blocks that were not all sound. */
  silentSamples = 0;
  /** The age of the oldest thing ever played, repeats included. */
  oldestMs = 0;
  firstSound;
  lastSound;
  private sounding = false;
  private samplesOut = 0;

  picture(jpeg, atUs) {
    const id = numberOf(jpeg);
    if (id === undefined) return void this.slates++;
    const delayMs = (atUs - this.frameTimesUs[id]) / 1000;
    this.oldestMs = Math.max(this.oldestMs, delayMs);
    const lastId = this.frames.at(-1)?.id ?? -1;
    if (id === lastId) return void this.repeats++;
    if (id < lastId) this.disordered++;
    const heard = this.sounding && this.lastSound;
    this.frames.push({ id, atUs, delayMs, skewMs: heard ? heard.delayMs - delayMs : undefined });
  }

  /** `atUs` is when the first sample is heard. */
  sound(pcm, atUs) {
    const values = new Int16Array(pcm.buffer, pcm.byteOffset, pcm.length / 2);
    let quiet = false;
    for (let at = 1; at < values.length && !quiet; at += 2) quiet = values[at] < FLOOR;
    const out = this.samplesOut;
    this.samplesOut += values.length / 2;
    if (quiet) this.silentSamples += values.length / 2;
    if (quiet && this.sounding) this.gaps.push({ atUs });
    if (quiet) return void (this.sounding = false);

    const read = readPosition(values);
    if (read === undefined) return;
    const position = read + CYCLE * Math.round((this.samplesMade - read) / CYCLE);
    const last = this.lastSound;
    const jumped =
      this.sounding && Math.abs(position - last.position - (out - last.out)) > 0.006 * (out - last.out) + 3;
    if (jumped) this.gaps.push({ atUs });
    this.sounding = true;
    this.lastSound = { position, out, atUs, delayMs: (atUs - this.soundTimeUs(position)) / 1000 };
    this.firstSound ??= this.lastSound;
    this.oldestMs = Math.max(this.oldestMs, this.lastSound.delayMs);
  }

  /** The figures for what played between two times. */
  between(fromUs = -Infinity, toUs = Infinity) {
    const inside = ({ atUs }) => atUs >= fromUs && atUs < toUs;
    const frames = this.frames.filter(inside);
    const delays = frames.map(({ delayMs }) => delayMs);
    const signed = frames.map(({ skewMs }) => skewMs).filter((skewMs) => skewMs !== undefined);
    const skews = signed.map(Math.abs);
    return {
      frames: frames.length,
      /** Frames that were captured between the first and last shown, and never shown. */
      missing: frames.length > 0 ? frames.at(-1).id - frames[0].id + 1 - frames.length : NaN,
      gaps: this.gaps.filter(inside).length,
      medianSkewMs: percentile(signed, 0.5) ?? NaN,
      p95SkewMs: percentile(skews, 0.95) ?? NaN,
      maxSkewMs: percentile(skews, 1) ?? NaN,
      medianDelayMs: percentile(delays, 0.5) ?? NaN,
      p95DelayMs: percentile(delays, 0.95) ?? NaN,
      maxDelayMs: percentile(delays, 1) ?? NaN,
    };
  }
}
