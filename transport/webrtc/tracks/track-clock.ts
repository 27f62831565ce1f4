import { percentile } from '../../../model/basics/numbers.js';
import { SlidingMinimum } from '../../../model/basics/sliding-minimum.js';

/** Longer than a queue on the link lasts, and short enough to follow drift to a millisecond. */
export const TRANSIT_PERIOD_US = 5_000_000;
/** A report that differs by this much from those before shows that the timestamps have jumped. */
const JUMP_US = 100_000;
/** Some senders' reports are as uneven as their sending, so the median of a few is used. */
const REPORTS = 5;
/** Media that stays this late would never be played, so its timestamps are taken to have stood still. */
const STANDSTILL = { lateUs: 800_000, forUs: 1_500_000 };

/** What is known of one track's RTP timestamps. Each offset is added to a timestamp in microseconds. */
export class TrackClock {
  /** To the client's clock, if the quickest packet left as soon as it was captured. Undefined before the first. */
  transitOffsetUs: number | undefined;
  /** To the sender's NTP clock, as the sender states it. */
  ntpOffsetUs: number | undefined;
  /** The most that the client's clock can be ahead of the NTP clock, since nothing leaves before its capture. */
  ntpBoundUs: number | undefined;
  /** Whether packets carry their capture times, which say more than sender reports do. */
  exact = false;
  private transits = new SlidingMinimum(TRANSIT_PERIOD_US);
  private bounds = new SlidingMinimum(TRANSIT_PERIOD_US);
  private reportedUs: number[] = [];
  private timelyUs = -Infinity;
  private lastUs = -Infinity;

  /** The packet's media ends at `endUs`, and it left at `departureUs` on the client's clock, or before. */
  notePacket(endUs: number, departureUs: number): void {
    const offsetUs = departureUs - endUs;
    // Neither a pause nor the backlog after an outage counts as time spent late.
    const resumed = departureUs - this.lastUs > STANDSTILL.lateUs;
    this.lastUs = departureUs;
    if (resumed || offsetUs - (this.transitOffsetUs ?? offsetUs) < STANDSTILL.lateUs)
      this.timelyUs = departureUs;
    else if (departureUs - this.timelyUs > STANDSTILL.forUs && this.ntpOffsetUs === undefined) this.forget();
    this.transitOffsetUs = this.transits.add(offsetUs, departureUs);
    if (this.ntpOffsetUs !== undefined)
      this.ntpBoundUs = this.bounds.add(offsetUs - this.ntpOffsetUs, departureUs);
  }

  noteCaptureTime(mediaUs: number, ntpUs: number): void {
    this.exact = true;
    this.noticeJump(ntpUs - mediaUs);
    this.ntpOffsetUs = ntpUs - mediaUs;
  }

  noteSenderReport(mediaUs: number, ntpUs: number): void {
    if (this.exact) return;
    this.noticeJump(ntpUs - mediaUs);
    this.reportedUs = [...this.reportedUs, ntpUs - mediaUs].slice(-REPORTS);
    this.ntpOffsetUs = percentile(this.reportedUs, 0.5);
  }

  /** Forgets all that rests on the times of arrival. The offsets in use last until the next packet. */
  forget(): void {
    this.transits = new SlidingMinimum(TRANSIT_PERIOD_US);
    this.bounds = new SlidingMinimum(TRANSIT_PERIOD_US);
  }

  private noticeJump(offsetUs: number): void {
    if (Math.abs(offsetUs - (this.ntpOffsetUs ?? offsetUs)) < JUMP_US) return;
    this.reportedUs = [];
    this.forget();
  }
}
