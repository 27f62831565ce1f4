// Says whether a stream carries frames as they were captured. The rate machine hears when that changes.
import { QUEUE_SPAN_US } from '../../model/paths/delivery-meter.js';
import { QUEUED_US, WINDOW_US, type Delivery, type PathTraits } from '../../model/paths/path.js';

/** A relay further away than this is not on the local network. */
const LOCAL_US = 10_000;
/** TCP turns each lost packet into a stall, so passthrough needs a link that loses less than this. */
const CLEAN_LOSS = 0.001;
/** A busy computer seems to carry less than is wanted, but only a narrow link carries under this share of it. */
const SURELY_NARROW = 0.2;

/** `promising` is not yet shown, and `short` may be a hiccup. */
export type Fit = 'carried' | 'promising' | 'short' | 'narrow';

export const isLocal = ({ roundTripUs, loss }: PathTraits): boolean =>
  roundTripUs <= LOCAL_US && loss < CLEAN_LOSS;

export interface Circumstances {
  /** Of the stream. */
  queuedUs: number;
  /** What passthrough takes. */
  plainBps: number;
  /** Whether either end is short of CPU. Compressing would only add to its work. */
  shortOfCpu: boolean;
  /** Whether the relay has just reported by UDP, which shows that neither computer is stalled. */
  responsive: boolean;
  /** Whether a frame has crossed yet. */
  tried: boolean;
  nowUs: number;
}

export class PassthroughJudge {
  /** What the stream carried while it was full, since frames began to be late. Undefined if that is not known. */
  carriedBps: number | undefined;
  private lateUs = -Infinity;

  note({ queueUs, arrivedBps }: Delivery): void {
    if (queueUs > QUEUED_US) this.carriedBps = arrivedBps;
  }

  judge({ queuedUs, plainBps, shortOfCpu, responsive, tried, nowUs }: Circumstances): Fit {
    if (queuedUs > WINDOW_US.video) this.lateUs = nowUs;
    // Frames that are held back let the queue empty now and then.
    if (nowUs - this.lateUs > WINDOW_US.video + QUEUE_SPAN_US) {
      this.carriedBps = undefined;
      return tried ? 'carried' : 'promising';
    }
    const { carriedBps = Infinity } = this;
    const stuck = queuedUs > WINDOW_US.video && responsive && !shortOfCpu;
    if (stuck || carriedBps < SURELY_NARROW * plainBps) return 'narrow';
    return carriedBps < plainBps && !shortOfCpu ? 'short' : 'promising';
  }
}
