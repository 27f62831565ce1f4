import { MAX_OFFSET_MS } from './limits.js';
import { clamp } from './basics/numbers.js';

/** A larger offset plays that kind later. */
export interface Offsets {
  audioUs: number;
  videoUs: number;
}

export const NO_OFFSETS: Offsets = { audioUs: 0, videoUs: 0 };
export const MAX_OFFSET_US = MAX_OFFSET_MS * 1000;

export const plus = (a: Offsets, b: Offsets): Offsets => ({
  audioUs: a.audioUs + b.audioUs,
  videoUs: a.videoUs + b.videoUs,
});

export const limited = ({ audioUs, videoUs }: Offsets): Offsets => ({
  audioUs: clamp(audioUs, -MAX_OFFSET_US, MAX_OFFSET_US),
  videoUs: clamp(videoUs, -MAX_OFFSET_US, MAX_OFFSET_US),
});

/** Nothing can play before it arrives, so a negative offset holds the other kind back instead. */
export function playable({ audioUs, videoUs }: Offsets): Offsets {
  const earliestUs = Math.min(0, audioUs, videoUs);
  return { audioUs: audioUs - earliestUs, videoUs: videoUs - earliestUs };
}

/** The offsets that remove a skew measured under `used`. Only one kind waits, so no needless delay lingers. */
export function correcting(used: Offsets, skewUs: number): Offsets {
  const videoLaterUs = Math.round(used.videoUs - used.audioUs + skewUs);
  return { audioUs: Math.max(0, -videoLaterUs), videoUs: Math.max(0, videoLaterUs) };
}
