// A windowed sinc, for reading sound between its samples. Linear interpolation would dull the top
// octave by an amount that sweeps with the phase, which is audible as flutter.
import { toInt16 } from './pcm.js';

export const TAPS = 16;
/** The taps before the wanted position. */
export const TAPS_BEHIND = TAPS / 2 - 1;
const PHASES = 1024;

function weight(distance: number): number {
  const angle = (2 * Math.PI * distance) / TAPS;
  const blackman = 0.42 + 0.5 * Math.cos(angle) + 0.08 * Math.cos(2 * angle);
  return distance === 0 ? 1 : (blackman * Math.sin(Math.PI * distance)) / (Math.PI * distance);
}

/** `TAPS` weights for each of `PHASES + 1` fractions from 0 to 1. Each set sums to 1. */
const KERNEL = new Float64Array((PHASES + 1) * TAPS);
for (let phase = 0; phase <= PHASES; phase++) {
  const weights = Array.from({ length: TAPS }, (_, tap) => weight(tap - TAPS_BEHIND - phase / PHASES));
  const sum = weights.reduce((total, each) => total + each);
  KERNEL.set(
    weights.map((each) => each / sum),
    phase * TAPS,
  );
}

/** Fills `into` with stereo samples read `speed` apart, from `fraction` past sample `TAPS_BEHIND` of `source`. */
export function interpolate(source: Float64Array, fraction: number, speed: number, into: Int16Array): void {
  for (let index = 0; 2 * index < into.length; index++) {
    const exact = fraction + index * speed;
    const whole = exact | 0;
    const weights = (((exact - whole) * PHASES + 0.5) | 0) * TAPS;
    let left = 0;
    let right = 0;
    // Four taps a turn take a quarter less time than one.
    for (let tap = weights, at = 2 * whole; tap < weights + TAPS; tap += 4, at += 8) {
      const a = KERNEL[tap]!;
      const b = KERNEL[tap + 1]!;
      const c = KERNEL[tap + 2]!;
      const d = KERNEL[tap + 3]!;
      left += source[at]! * a + source[at + 2]! * b + (source[at + 4]! * c + source[at + 6]! * d);
      right += source[at + 1]! * a + source[at + 3]! * b + (source[at + 5]! * c + source[at + 7]! * d);
    }
    into[2 * index] = toInt16(left);
    into[2 * index + 1] = toInt16(right);
  }
}
