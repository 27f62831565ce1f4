// A windowed sinc, for reading sound between its samples. Linear interpolation would dull the top
// octave by an amount that sweeps with the phase, which is audible as flutter.

export const TAPS = 16;
/** The taps before the wanted position. */
export const TAPS_BEHIND = TAPS / 2 - 1;
export const PHASES = 1024;

function weight(distance: number): number {
  const angle = (2 * Math.PI * distance) / TAPS;
  const blackman = 0.42 + 0.5 * Math.cos(angle) + 0.08 * Math.cos(2 * angle);
  return distance === 0 ? 1 : (blackman * Math.sin(Math.PI * distance)) / (Math.PI * distance);
}

/** `TAPS` weights for each of `PHASES + 1` fractions from 0 to 1. Each set sums to 1. */
export const KERNEL = new Float32Array((PHASES + 1) * TAPS);
for (let phase = 0; phase <= PHASES; phase++) {
  const weights = Array.from({ length: TAPS }, (_, tap) => weight(tap - TAPS_BEHIND - phase / PHASES));
  const sum = weights.reduce((total, each) => total + each);
  KERNEL.set(
    weights.map((each) => each / sum),
    phase * TAPS,
  );
}
