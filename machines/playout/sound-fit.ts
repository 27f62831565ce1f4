// The UAC sink's estimator: how well the next queued sample fits the block that is about to be written.
import { clamp } from '../../model/basics/numbers.js';

const MAX_RESAMPLING = 0.005;
const TIME_CONSTANT_US = 250_000;
const EXACT_US = 50;
const NEAR_US = 1000;
const REALIGN_FROM_US = 15_000;

/** Sound that is `EXACT`, `NEAR` or `OFF` can carry on from the last block. Sound that is `APART` must start anew. */
export type Fit = 'NOTHING_DUE' | 'EXACT' | 'NEAR' | 'OFF' | 'APART';

/**
 * `lateUs` is for the next queued sample, were it to open this block, and -Infinity when there is none.
 * `continuous` says that this sample follows on from the last one played.
 */
export function fitOf(lateUs: number, blockUs: number, continuous: boolean): Fit {
  const errorUs = Math.abs(lateUs);
  if (!continuous || errorUs > REALIGN_FROM_US) return lateUs <= -blockUs ? 'NOTHING_DUE' : 'APART';
  if (errorUs <= EXACT_US) return 'EXACT';
  return errorUs <= NEAR_US ? 'NEAR' : 'OFF';
}

/** How many samples of sound to use for each one of the device, so that the error shrinks. */
export const speedFor = (lateUs: number): number =>
  1 + clamp(lateUs / TIME_CONSTANT_US, -MAX_RESAMPLING, MAX_RESAMPLING);
