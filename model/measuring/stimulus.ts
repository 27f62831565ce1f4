/**
 * Goal: flashes and tones that say which event they are, even through a washed-out camera.
 *
 * A code is one of 16 pitches with one of six hues. Glare and exposure change a colour's brightness
 * and saturation but hardly its hue, and six hues lie 60° apart. The pitch names the code, and the
 * hue confirms it: no two hues follow each other twice, so a shifted sequence does not match itself.
 *
 * Rejected: 16 colours matched in RGB, which a camera at 80% brightness already confuses.
 */
import { UsageError } from '../errors.js';

export const CODES = Array.from({ length: 16 }, (_, index) => index + 1);
/** In sixths of the colour circle, from red through yellow and green. */
const HUES = [0, 2, 4, 1, 5, 3, 0, 4, 2, 5, 1, 3, 2, 0, 5, 4];
const FULL = 255;
const DIM = 40;

export type Rgb = readonly [red: number, green: number, blue: number];
export const DARK: Rgb = [8, 8, 8];

export const hueOf = (code: number): number => HUES[code - 1] ?? 0;

export function colourOf(code: number): Rgb {
  const channel = (centre: number) => ((hueOf(code) - centre + 7) % 6 <= 2 ? FULL : DIM);
  return [channel(0), channel(2), channel(4)];
}

/** Within a telephone's band, and off the round numbers that other test clips use. */
export const pitchOf = (code: number): number => 560 + 170 * code;

export const TONE_AMPLITUDE = 16_000;
/** A quiet, steady tone whose absence shows a gap in the sound. */
export const PILOT = { hertz: 300, amplitude: 500 };

export const WATERMARK_BLOCKS = 20;
/** The share of the picture's height that the watermark takes, at the bottom. */
export const WATERMARK_HEIGHT = 1 / 18;

/** White, black, the frame's number from its top bit down, its parity, and the parity's opposite. */
export function watermarkOf(frame: number): boolean[] {
  const bits = Array.from({ length: 16 }, (_, bit) => ((frame % 65_536) & (0x8000 >> bit)) !== 0);
  const odd = bits.filter(Boolean).length % 2 === 1;
  return [true, false, ...bits, odd, !odd];
}

export const MAX_PROBE_SECONDS = 300;

export interface Schedule {
  /** Includes the warm-up. */
  seconds: number;
  warmupSeconds: number;
  periodMs: number;
  widthMs: number;
  codes: readonly number[];
}

export const DEFAULT_SCHEDULE: Schedule = {
  seconds: 20,
  warmupSeconds: 4,
  periodMs: 1000,
  widthMs: 120,
  codes: CODES,
};

export interface StimulusEvent {
  id: number;
  code: number;
  /** From the start of the schedule. */
  startUs: number;
  endUs: number;
}

export const eventCount = ({ seconds, warmupSeconds, periodMs }: Schedule): number =>
  Math.floor(Math.round((seconds - warmupSeconds) * 1000) / periodMs);

export function checkSchedule(schedule: Schedule): Schedule {
  const { periodMs, widthMs } = schedule;
  // A frame at 15 fps lasts 67 ms, and the picture must be lit for one and dark for one.
  if (widthMs < 70 || periodMs - widthMs < 140) {
    throw new UsageError('A pulse must last at least 70 ms, and the period must be at least 140 ms longer.');
  }
  if (eventCount(schedule) < 1)
    throw new UsageError('The duration must leave one whole period after the warm-up.');
  return schedule;
}

export const frameUs = (frame: number, fps: number): number => Math.round((frame * 1e6) / fps);

/** Each event begins with a frame, and its tone at that frame's time, so a perfect path reads 0 at any rate. */
export function eventOf(
  { warmupSeconds, periodMs, widthMs, codes }: Schedule,
  id: number,
  fps: number,
): StimulusEvent {
  const plannedMs = Math.round(warmupSeconds * 1000) + id * periodMs;
  const startUs = frameUs(Math.ceil((plannedMs * fps) / 1000), fps);
  return { id, code: codes[id % codes.length] ?? 1, startUs, endUs: startUs + widthMs * 1000 };
}

export const eventsOf = (schedule: Schedule, fps: number): StimulusEvent[] =>
  Array.from({ length: eventCount(schedule) }, (_, id) => eventOf(schedule, id, fps));

/** The last event that has begun by `atUs`. */
export function latestEvent(schedule: Schedule, atUs: number, fps: number): StimulusEvent | undefined {
  const planned = Math.floor((atUs / 1000 - Math.round(schedule.warmupSeconds * 1000)) / schedule.periodMs);
  for (let id = Math.min(planned, eventCount(schedule) - 1); id >= 0; id--) {
    const event = eventOf(schedule, id, fps);
    if (event.startUs <= atUs) return event;
  }
  return undefined;
}
