/**
 * Goal: how long to allow for a frame to come over UDP, so that nearly all are on time.
 *
 * Raising the playout delay breaks the sound, and a late frame only shows late. So one frame never moves
 * the delay, however late it is: a high percentile of many does.
 *
 * Limits: it allows for at most one resend beyond the usual time, so an outage does not hold the delay up.
 *
 * Rejected: following the peaks, as on TCP. On a lossy link some frame needs two resends every few seconds.
 */
import { MAX_HEADROOM_US } from '../../model/limits.js';
import { clamp, percentile } from '../../model/basics/numbers.js';

/** The shares of frames that are to be on time, and at least to be shown, which a frame this late still is. */
const SHARE = { onTime: 0.975, shown: 0.985 };
const SHOWN_LATE_US = 20_000;
/** `episode` is the length of a passing queue, and `stoppage` of the wait for a packet that was lost twice. */
const FRAMES = { all: 540, recent: 20, episode: 60, stoppage: 6 };
/** What a resend takes beyond the round trip: noticing the loss, and the wait for the next report. */
const NOTICE_US = 50_000;
const RECKON_EVERY = 5;
/** So many frames that come this close together were held up by one packet, for longer than a resend takes. */
const OUTAGE = { frames: 8, withinUs: 5000 };

/** Leaves out the slowest run of so many frames. What has happened once says nothing about the frames to come. */
function withoutWorst(frames: number, transitsUs: readonly number[]): readonly number[] {
  const length = Math.min(frames, transitsUs.length >> 1);
  let sumUs = 0;
  let worst = { end: 0, sumUs: -Infinity };
  transitsUs.forEach((us, at) => {
    sumUs += us - (transitsUs[at - length] ?? 0);
    if (at + 1 >= length && sumUs > worst.sumUs) worst = { end: at + 1, sumUs };
  });
  return transitsUs.toSpliced(worst.end - length, length);
}

export class FrameTransit {
  /** Like each transit, it includes the offset between the two clocks. Undefined before the first frame. */
  allowanceUs: number | undefined;
  private transitsUs: number[] = [];
  /** Of the frames that an outage held up, only the newest is here. */
  private recentUs: number[] = [];
  private burst = { frames: 0, atUs: -Infinity };
  private frames = 0;

  /** `capturedUs` is on the client's clock, and `nowUs` on the relay's. */
  add(capturedUs: number, nowUs: number, roundTripUs: number): void {
    const { transitsUs } = this;
    const transitUs = nowUs - capturedUs;
    this.noteRecent(transitUs, nowUs);
    if (transitsUs.push(transitUs) > FRAMES.all) transitsUs.shift();
    if (++this.frames % RECKON_EVERY !== 0) return;
    const usualUs = percentile(this.recentUs.slice(-FRAMES.recent), 0.5)!;
    // The first frames wait for codecs to start, and among so few the percentile would be the worst of them.
    const calmUs = withoutWorst(FRAMES.stoppage, withoutWorst(FRAMES.episode, transitsUs));
    const within = (share: number): number => percentile(calmUs, clamp(1 - 3 / calmUs.length, 0, share))!;
    const highUs = Math.max(within(SHARE.onTime), within(SHARE.shown) - SHOWN_LATE_US);
    const mostUs = usualUs + Math.min(MAX_HEADROOM_US, roundTripUs + NOTICE_US);
    this.allowanceUs = Math.max(usualUs, Math.min(highUs, mostUs));
  }

  forget(): void {
    this.transitsUs = [];
    this.recentUs = [];
    this.frames = 0;
    this.allowanceUs = undefined;
  }

  private noteRecent(transitUs: number, nowUs: number): void {
    const { recentUs } = this;
    const frames = nowUs - this.burst.atUs < OUTAGE.withinUs ? this.burst.frames + 1 : 1;
    this.burst = { frames, atUs: nowUs };
    if (frames === OUTAGE.frames) recentUs.splice(1 - frames);
    else if (frames > OUTAGE.frames) recentUs.pop();
    if (recentUs.push(transitUs) > FRAMES.recent + OUTAGE.frames) recentUs.shift();
  }
}
