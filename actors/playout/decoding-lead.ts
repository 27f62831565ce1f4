import { SPAN_US } from '../../machines/link/cpu-pressure.js';
import { percentile } from '../../model/basics/numbers.js';

/** The lead is the median of this many spans, so a slow second or two leaves it alone. */
const SPANS = 5;
/** The lead of a relay whose frames yield to the sound. A frame that takes longer is dropped as late. */
export const YIELDING_LEAD_US = 200_000;

/** How long before its due time a compressed frame must have come. It is steady, since each jump breaks the sound. */
export class DecodingLead {
  private batch: { startUs: number; timesUs: number[] } | undefined;
  /** For each span, the time within which nine frames in ten became a JPEG. */
  private recentUs: number[] = [];

  constructor(public us = 0) {}

  add(tookUs: number, nowUs: number): void {
    const { startUs, timesUs } = (this.batch ??= { startUs: nowUs, timesUs: [] });
    timesUs.push(tookUs);
    if (nowUs - startUs < SPAN_US) return;
    this.batch = undefined;
    this.recentUs = [...this.recentUs, percentile(timesUs, 0.9)!].slice(-SPANS);
    this.us = percentile(this.recentUs, 0.5)!;
  }

  /** Leaves only the last span, for when the cost of frames is known to have changed. */
  catchUp(): void {
    this.recentUs = this.recentUs.slice(-1);
    this.us = this.recentUs[0] ?? this.us;
  }
}
