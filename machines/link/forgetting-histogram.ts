import { clamp } from '../../model/basics/numbers.js';

/**
 * A histogram of durations in which each new value outweighs the older ones, as in WebRTC's NetEq.
 * It starts as if every value so far had been 0, so that its first few values are not taken for the rule.
 */
export class ForgettingHistogram {
  /** The share of the whole weight in each bucket. The rest belongs to the values before the first. */
  shares: Float64Array;

  /** A value's weight falls to 1/e in the course of `memory` later ones. A value over `maxUs` counts as that. */
  constructor(
    private readonly bucketUs: number,
    maxUs: number,
    private readonly memory: number,
  ) {
    this.shares = new Float64Array(Math.ceil(maxUs / bucketUs) + 1);
  }

  add(valueUs: number): void {
    const { shares } = this;
    const kept = Math.exp(-1 / this.memory);
    for (let bucket = 0; bucket < shares.length; bucket++) shares[bucket]! *= kept;
    shares[clamp(Math.ceil(valueUs / this.bucketUs), 0, shares.length - 1)]! += 1 - kept;
  }

  /** The least value that covers `share` of the weight, rounded up to a bucket. */
  quantileUs(share: number): number {
    let above = 0;
    const bucket = this.shares.findLastIndex((each) => (above += each) > 1 - share);
    return Math.max(0, bucket) * this.bucketUs;
  }
}
