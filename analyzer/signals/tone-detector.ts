/**
 * Goal: the first sample of any beep, click or burst of noise, in a stream.
 *
 * Energy is kept for each millisecond. A pulse is a rise over the sound just before it, so no
 * threshold spans the recording. Its onset is the first sample that gets a quarter of the way to its peak.
 *
 * A sound that fades in is followed further back. A sharp one is not, since codecs put an echo ahead of it.
 *
 * Limits: a pulse needs 25 ms of recording before it.
 *
 * Rejected: spectra, whose windows are longer than the precision wanted.
 */
import { SAMPLE_RATE } from '../../model/media.js';
import { clamp } from '../../model/basics/numbers.js';
import { CODES, pitchOf } from '../../model/measuring/stimulus.js';
import type { Tone } from './pulse.js';

const PER_MS = SAMPLE_RATE / 1000;
/** Milliseconds of history: a power of two, longer than the span that is examined around an onset. */
const KEPT = 512;
const BINS = KEPT - 1;
const SAMPLES = 64 * KEPT - 1;
/** The energy of "now" is the mean of this many milliseconds, which evens out mains hum. */
const NOW_MS = 10;
const BACKGROUND_MS = { from: 70, to: 20 };
const PEAK_MS = 80;
const LOOK_AHEAD_MS = 160;
/** A sharp onset gets from a quarter to half of its peak within this time. */
const SHARP_MS = 2;
const DROPOUT_MS = 60;
const PITCH_SAMPLES = 40 * PER_MS;
/** A ratio of energy, so 6 dB. */
const MIN_RISE = 4;
/** Seven steps of a 16-bit sample. */
const FLOOR = 2e-4 ** 2;
/** The outline of an onset has this many points, 2 ms each, of which half come before it. */
export const OUTLINE_POINTS = 80;

const HANN = Float32Array.from(
  { length: PITCH_SAMPLES },
  (_, at) => Math.sin((Math.PI * at) / PITCH_SAMPLES) ** 2,
);

export class ToneDetector {
  readonly tones: Tone[] = [];
  private readonly samples = new Float32Array(SAMPLES + 1);
  private readonly energies = new Float64Array(KEPT);
  /** The sum of all energy before each millisecond, so that any mean is one subtraction. */
  private readonly sums = new Float64Array(KEPT);
  private ms = 0;
  private on: { tone: Tone; startMs: number; heardMs: number; peak: number; endsBelow: number } | undefined;

  /** `timeOf` takes a sample's number to its time. */
  constructor(private readonly timeOf: (sample: number) => number) {}

  /** Takes one millisecond, and returns its energy. */
  add(millisecond: Float32Array): number {
    const { samples, ms } = this;
    let sum = 0;
    for (let at = 0; at < PER_MS; at++) {
      const value = millisecond[at]!;
      samples[(ms * PER_MS + at) & SAMPLES] = value;
      sum += value * value;
    }
    this.energies[ms & BINS] = sum / PER_MS;
    this.sums[++this.ms & BINS] = this.sums[ms & BINS]! + sum / PER_MS;
    if (ms - LOOK_AHEAD_MS >= BACKGROUND_MS.to + 5) this.examine(ms - LOOK_AHEAD_MS);
    return sum / PER_MS;
  }

  /** Closes a pulse that the recording ends in. */
  finish(): void {
    const silence = new Float32Array(PER_MS);
    for (let left = LOOK_AHEAD_MS + DROPOUT_MS + NOW_MS; left > 0; left--) this.add(silence);
  }

  private mean(fromMs: number, toMs: number): number {
    return (this.sums[toMs & BINS]! - this.sums[fromMs & BINS]!) / (toMs - fromMs);
  }

  private examine(ms: number): void {
    const now = this.mean(ms + 1 - NOW_MS, ms + 1);
    const backgroundFromMs = Math.max(0, ms - BACKGROUND_MS.from);
    const background = this.mean(backgroundFromMs, ms - BACKGROUND_MS.to);
    const { on } = this;
    if (now > Math.max(FLOOR, MIN_RISE * background, 2 * (on?.peak ?? 0)))
      return this.begin(ms, backgroundFromMs, background);
    if (!on) return;
    if (Math.min(now, 4 * this.energies[ms & BINS]!) >= on.endsBelow)
      on.heardMs = Math.max(on.heardMs, ms + 1);
    on.tone.lengthS = (on.heardMs - on.startMs) / 1000;
    if (ms - on.heardMs > DROPOUT_MS) this.on = undefined;
  }

  private begin(ms: number, backgroundFromMs: number, background: number): void {
    let peak = 0;
    for (let at = ms + 1; at <= ms + PEAK_MS; at++) peak = Math.max(peak, this.mean(at - NOW_MS, at));
    const usual = this.loudest(backgroundFromMs * PER_MS, (ms - BACKGROUND_MS.to) * PER_MS);
    const from = (ms - NOW_MS) * PER_MS;
    const to = (ms + PEAK_MS) * PER_MS;
    const loudest = this.loudest(from, to);
    const onset = this.onsetAfter(from, usual, loudest);

    const point = (at: number) => onset + (at - OUTLINE_POINTS / 2) * 2 * PER_MS;
    const outline = Uint8Array.from({ length: OUTLINE_POINTS }, (_, at) =>
      Math.min(255, (255 * this.loudest(Math.max(0, point(at)), point(at + 1))) / loudest),
    );
    const decibels = 10 * Math.log10(peak / (background + FLOOR / 16));
    const tone = {
      timeS: this.timeOf(onset),
      lengthS: 0,
      strength: Math.sqrt(peak),
      quality: clamp(decibels / 20, 0, 1),
      code: this.codeAt(onset + 5 * PER_MS),
      outline,
    };
    this.tones.push(tone);
    const startMs = Math.floor(onset / PER_MS);
    this.on = { tone, startMs, heardMs: startMs + 1, peak, endsBelow: background + (peak - background) / 8 };
  }

  private onsetAfter(from: number, usual: number, loudest: number): number {
    const level = (share: number) => Math.min(loudest, usual + (loudest - usual) * share);
    const reaches = (at: number, share: number) => Math.abs(this.samples[at & SAMPLES]!) >= level(share);
    let onset = from;
    while (!reaches(onset, 1 / 4)) onset++;
    if (this.loudest(onset, onset + SHARP_MS * PER_MS) >= level(1 / 2)) return onset;
    for (let at = onset; at > from && onset - at < PER_MS; at--) if (reaches(at, 1 / 40)) onset = at;
    return onset;
  }

  private loudest(from: number, to: number): number {
    let loudest = 0;
    for (let at = from; at < to; at++) loudest = Math.max(loudest, Math.abs(this.samples[at & SAMPLES]!));
    return loudest;
  }

  /** The code whose pitch holds a good part of the energy here, and far more than any other's. */
  private codeAt(from: number): number | undefined {
    const windowed = HANN.map((weight, at) => weight * this.samples[(from + at) & SAMPLES]!);
    const energy = windowed.reduce((sum, value) => sum + value * value, 0);
    const [best, second] = CODES.map((code) => ({ code, power: goertzel(windowed, pitchOf(code)) })).sort(
      (a, b) => b.power - a.power,
    );
    // A pure tone under this window gives a third of the length times the energy.
    const purity = (3 * best!.power) / (PITCH_SAMPLES * energy);
    return purity >= 0.25 && best!.power >= 4 * second!.power ? best!.code : undefined;
  }
}

function goertzel(samples: Float32Array, hertz: number): number {
  const factor = 2 * Math.cos((2 * Math.PI * hertz) / SAMPLE_RATE);
  let last = 0;
  let before = 0;
  for (let at = 0; at < samples.length; at++) {
    const next = samples[at]! + factor * last - before;
    before = last;
    last = next;
  }
  return last * last + before * before - factor * last * before;
}
