// Matches the receiver's reports with the packets that were sent.
import { SlidingMinimum } from '../../../model/basics/sliding-minimum.js';
import { RATE_SPAN_US, type Outcome } from '../../../model/paths/delivery-meter.js';
import { unwrap } from '../rtp.js';
import type { Report } from './report.js';

/** A packet may be overtaken by this many without counting as lost. */
const REORDERING = 2;
const MAX_UNREPORTED = 4096;

export class SentPackets {
  /** The highest sequence number that the receiver has had. */
  highest = -1;
  /** The quickest of late. */
  roundTripUs = 0;
  /** The sequence number of the next packet. */
  private sequence = 0;
  private readonly unreported: Outcome[] = [];
  private receiverUs: number | undefined;
  private readonly quickestTrip = new SlidingMinimum(RATE_SPAN_US);

  /** When the oldest packet left that nothing has confirmed or overtaken. */
  get oldestUs(): number | undefined {
    const { unreported } = this;
    return unreported[Math.max(0, unreported.length - (this.sequence - 1 - this.highest))]?.sentUs;
  }

  /** Returns the packet's sequence number. */
  add(bytes: number, sentUs: number): number {
    if (this.unreported.push({ bytes, sentUs }) > MAX_UNREPORTED) this.unreported.shift();
    return this.sequence++;
  }

  /**
   * Returns the packets whose fate the report settles. Undefined for a report that a later one has overtaken, or that
   * names packets that were never sent.
   */
  settle(report: Report, nowUs: number): Outcome[] | undefined {
    const highest = unwrap(report.highest, this.sequence, 16);
    const receiverUs = unwrap(report.atUs, this.receiverUs ?? report.atUs, 32);
    if (highest < this.highest || highest >= this.sequence) return undefined;
    this.highest = highest;
    this.receiverUs = receiverUs;
    const firstListed = highest - report.agesUs.length + 1;
    const settled: Outcome[] = [];
    for (let number = this.sequence - this.unreported.length; number <= highest; number++) {
      const ageUs = report.agesUs[number - firstListed];
      if (ageUs === undefined && highest - number <= REORDERING) break;
      const packet = this.unreported.shift()!;
      // Every report on it was lost, which says nothing about the packet.
      if (number < firstListed) continue;
      settled.push(packet);
      if (ageUs === undefined) continue;
      packet.cameUs = receiverUs - ageUs;
      this.roundTripUs = this.quickestTrip.add(Math.max(0, nowUs - packet.sentUs - ageUs), nowUs);
    }
    return settled;
  }
}
