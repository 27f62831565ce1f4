export const clamp = (value: number, low: number, high: number): number =>
  Math.min(high, Math.max(low, value));

/** The nearest-rank percentile, with `fraction` from 0 to 1. Undefined when there are no values. */
export function percentile(values: readonly number[], fraction: number): number | undefined {
  const sorted = [...values].sort((a, b) => a - b);
  return sorted[Math.max(0, Math.ceil(fraction * sorted.length) - 1)];
}

/** A duration for a sentence. */
export const inWords = (us: number): string =>
  Math.abs(us) < 2e6 ? `${Math.round(us / 1000)} ms` : `${(us / 1e6).toFixed(1)} s`;

/** Tools disagree on the sign of skew, so say which way it goes. Positive is audio late. */
export const skewInWords = (skewMs: number): string =>
  `${Math.abs(skewMs).toFixed(1)} ms audio ${skewMs < 0 ? 'early' : 'late'}`;

/** Of an even count, the mean of the middle two. 0 when there are no values. */
export function median(values: readonly number[]): number {
  const sorted = [...values].sort((a, b) => a - b);
  return ((sorted[(sorted.length - 1) >> 1] ?? 0) + (sorted[sorted.length >> 1] ?? 0)) / 2;
}

export const rounded = (value: number, decimals: number): number => Number(value.toFixed(decimals)) + 0;

/** Each value less the one before it. */
export const steps = (values: readonly number[]): number[] =>
  values.slice(1).map((value, at) => value - values[at]!);

/** Milliseconds to one decimal, or null while there is nothing to measure. */
export const ms = (us: number | undefined): number | null =>
  us === undefined ? null : Math.round(us / 100) / 10;

export const bitRateInWords = (bitsPerSecond: number): string =>
  bitsPerSecond < 1e6
    ? `${Math.round(bitsPerSecond / 1e3)} kbit/s`
    : `${(bitsPerSecond / 1e6).toFixed(1)} Mbit/s`;
