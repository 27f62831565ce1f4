import assert from 'node:assert/strict';
import fc from 'fast-check';

export function within(value, low, high, what = 'the value') {
  assert.ok(value >= low && value <= high, `${what} is ${value}, outside ${low} to ${high}`);
}

export const near = (value, expected, tolerance, what = 'the value') =>
  within(value, expected - tolerance, expected + tolerance, what);

/** Seeded, so that a failure repeats. */
export const holds = (property, numRuns = 200) => fc.assert(property, { seed: 1, numRuns });
