/**
 * Goal: one mapping from a file's or stream's stamps to the capture clock, shared by picture and sound.
 *
 * A file starts a moment after it is opened. A live stream started when it connected, so that what
 * FFmpeg buffered while probing is seen to be old; after that the mapping follows the sender's clock.
 *
 * Rejected: stamping on arrival, which would turn the order of packets into skew.
 */
import type { Clock } from '../../../model/clock.js';
import type { Demuxer } from './demuxer.js';

/** Time for both tracks to attach and for their decoders to fill. */
const LEAD_US = 250_000;
const PERIOD_US = 1_000_000;
/** Lateness that is slewed away, and the most that one period slews. */
const STEP_US = 30_000;
const SLEW_US = 1000;

export class Timeline {
  private originUs: number;
  private periodEndUs = -Infinity;
  private leastLateUs = Infinity;

  constructor(
    private readonly clock: Clock,
    private readonly demuxer: Demuxer,
  ) {
    this.originUs = demuxer.live ? demuxer.input.connectedUs : clock.nowUs() + LEAD_US;
  }

  /** When media with this stamp, which has just been decoded, counts as captured. */
  place(stampUs: number): number {
    if (this.demuxer.live) this.follow(this.clock.nowUs(), stampUs);
    return this.originUs + stampUs;
  }

  private follow(nowUs: number, stampUs: number): void {
    this.leastLateUs = Math.min(this.leastLateUs, nowUs - this.originUs - stampUs);
    if (this.periodEndUs === -Infinity) this.periodEndUs = nowUs + PERIOD_US;
    if (nowUs < this.periodEndUs) return;
    if (this.leastLateUs > STEP_US) this.originUs += this.leastLateUs;
    else if (this.leastLateUs > 0) this.originUs += Math.min(SLEW_US, this.leastLateUs);
    else if (!this.demuxer.starved) this.originUs -= SLEW_US;
    this.demuxer.starved = false;
    this.leastLateUs = Infinity;
    this.periodEndUs = nowUs + PERIOD_US;
  }
}
