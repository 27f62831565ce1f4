/**
 * Goal: the smallest playout delay, shared by picture and sound, at which media arrives in time.
 *
 * Media's *need* is the delay that it would have taken to play on time. The highest need of each half second goes
 * into a forgetting histogram, and a high quantile of that is the *target*. The delay slews towards the target,
 * which is not heard. Only a jump is, so the estimator gives a verdict and the chart in `playout-delay.ts` jumps.
 *
 * Limits: it takes three late half seconds to move the target, so stalls that are over 5 s apart are heard each time.
 *
 * Rejected: a delay of mean plus deviations. Stalls on a home link have no normal distribution, and
 * one of them would inflate it for minutes.
 */
import { clamp } from '../../model/basics/numbers.js';
import { SlidingMinimum } from '../../model/basics/sliding-minimum.js';
import { ForgettingHistogram } from './forgetting-histogram.js';

/** Leaves a sink room to be a little late within the age limit. */
export const MAX_DELAY_US = 850_000;
/** One stall holds up many packets, and counts once because each period gives only its highest need. */
export const PERIOD_US = 500_000;
const MEMORY_US = 15_000_000;
const QUANTILE = 0.93;
/** The histogram would remember a long bad spell for 40 s, so the target never exceeds every peak of this time. */
const RECENT_US = 5_000_000;
/** Stalls that need more are not covered, since nobody can hold a conversation at such a delay. */
const LONGEST_STALL_US = 500_000;
const BUCKET_US = 2000;
const MARGIN_US = 5000;
/** As a share of real time. The sink's resampler reaches 0.5%, and needs the rest for the drift of clocks. */
const MAX_SLEW = 0.003;
/** A delay this near to its target is left to slewing. A frame that is this late is still in sync. */
const NEAR_US = 25_000;
/** Sound that is late by up to this is jitter, which the delay follows at once. Later sound is a stall's backlog. */
export const JITTER_US = 150_000;

export interface Pace {
  /**
   * What the sender's bundling takes. It is allowed for even while one kind is off, so that turning that back on
   * does not raise the delay and break the speech.
   */
  bundlingUs: number;
  /** More spare delay than this is cut even if no pause comes, since slewing would take too long. */
  excessUs: number;
}

/** Its excess covers the headroom that a sender asks for while it probes, so a probe is followed by no cut. */
export const USUAL: Pace = { bundlingUs: 48_000, excessUs: 100_000 };
export const LOW_LATENCY: Pace = { bundlingUs: 14_000, excessUs: 8000 };

/** What one arrival needs. */
export interface Need {
  /** What is allowed for whatever arrives: the path, the sender's bundling and headroom, and the sink's lead. */
  leastUs: number;
  soundUs?: number | undefined;
  frameUs?: number | undefined;
  /** The part of `frameUs` that the frame takes after it has come. */
  decodingUs?: number | undefined;
  /** The sound was waited for on purpose. So it says nothing of the link, unless the sound before it was late. */
  repaired?: boolean | undefined;
}

/** How the delay compares with what is enough. `byUs` is the difference. */
export interface Verdict {
  type: 'FITS' | 'TOO_SHORT' | 'STALL' | 'TOO_LONG' | 'PAUSE';
  byUs: number;
}

const withMargin = (needUs: number): number => Math.min(MAX_DELAY_US, needUs + MARGIN_US);

export class DelayEstimator {
  delayUs: number;
  private readonly peaks = new ForgettingHistogram(BUCKET_US, MAX_DELAY_US, MEMORY_US / PERIOD_US);
  private period = { endUs: -Infinity, peakUs: 0 };
  private recentPeaksUs: number[] = [];
  private quantileUs = 0;
  /** It covers the target, the latest sound and the quickest frame. A jump goes here. */
  private enoughUs: number;
  /** The latest, since frames may come apart from their sound. */
  private sound = { needUs: 0, atUs: -Infinity };
  /** What the quickest recent frame would need now. With less delay, the picture would be out of sync all the time. */
  private frames = { needUs: 0, atUs: -Infinity };
  private readonly quickestFrame = new SlidingMinimum(RECENT_US);
  private soundWasLate = false;
  private atUs = -Infinity;
  private fitted = true;
  /** Whether the spare delay is left over from a shortage of CPU, so that even a little is cut. */
  private leftOver = false;
  private shortage: { endedUs: number; sharesBefore?: Float64Array } = { endedUs: -Infinity };

  /** `tell` hears nothing while the delay goes on fitting. It may call `jump` at once. */
  constructor(
    private readonly pace: Pace,
    leastUs: number,
    private readonly tell: (verdict: Verdict) => void,
  ) {
    this.delayUs = this.enoughUs = withMargin(leastUs);
  }

  /** For a new path, of which the past says nothing. A delay that is near stays, since a jump is heard. */
  restart(needUs: number): void {
    this.peaks.shares.fill(0);
    this.quantileUs = this.period.peakUs = this.sound.needUs = this.frames.needUs = 0;
    this.enoughUs = withMargin(needUs);
    if (Math.abs(this.enoughUs - this.delayUs) > NEAR_US) this.jump();
  }

  /** What was needed while a computer was short of CPU is forgotten afterwards, unless that keeps happening. */
  noteShortage(short: boolean, nowUs: number): void {
    const { shortage, peaks } = this;
    if (short) shortage.sharesBefore ??= peaks.shares.slice();
    if (short || !shortage.sharesBefore) return;
    if (nowUs - shortage.endedUs > MEMORY_US) {
      peaks.shares = shortage.sharesBefore;
      this.reckon();
      this.leftOver = true;
    }
    this.shortage = { endedUs: nowUs };
  }

  /** `quietUs` is how much of the newest sound is a pause in the speech. */
  take(need: Need, quietUs: number, nowUs: number): void {
    const { leastUs, frameUs = 0, decodingUs = 0 } = need;
    const soundUs = need.repaired && !this.soundWasLate ? undefined : need.soundUs;
    if (need.soundUs !== undefined) this.soundWasLate = need.soundUs > this.delayUs;
    if (soundUs !== undefined) this.sound = { needUs: soundUs, atUs: nowUs };
    if (frameUs > 0)
      this.frames = { needUs: this.quickestFrame.add(frameUs - decodingUs, nowUs) + decodingUs, atUs: nowUs };
    const recentUs = ({ needUs, atUs }: typeof this.sound): number => (nowUs - atUs < PERIOD_US ? needUs : 0);
    const latestSoundUs = recentUs(this.sound);
    // Where even the quickest frame would be late, the delay goes to what this one needs.
    const quickestUs = recentUs(this.frames);
    const everyFrameUs = Math.min(
      Math.max(quickestUs, quickestUs > this.delayUs ? frameUs : 0),
      LONGEST_STALL_US,
    );
    this.record(Math.max(leastUs, soundUs ?? 0, frameUs), nowUs);
    const targetUs = withMargin(Math.max(leastUs, this.quantileUs));
    this.enoughUs = Math.max(targetUs, withMargin(Math.max(latestSoundUs, everyFrameUs)));
    this.slew(targetUs, nowUs);

    // A late frame only shows late, and a jump breaks the sound. So a frame counts only as far as the target agrees.
    const wantedUs = Math.min(targetUs, Math.max(leastUs, frameUs));
    const type = this.judge(latestSoundUs, Math.max(wantedUs - NEAR_US, everyFrameUs), targetUs, quietUs);
    const news = type !== 'FITS' || !this.fitted;
    this.fitted = type === 'FITS';
    if (news) this.tell({ type, byUs: Math.abs(this.enoughUs - this.delayUs) });
  }

  jump(): void {
    this.delayUs = this.enoughUs;
  }

  private judge(soundUs: number, wantedUs: number, targetUs: number, quietUs: number): Verdict['type'] {
    const { delayUs, pace } = this;
    if (soundUs > clamp(delayUs + JITTER_US, targetUs, MAX_DELAY_US)) return 'STALL';
    if (soundUs > delayUs || wantedUs > delayUs) return 'TOO_SHORT';
    const spareUs = delayUs - this.enoughUs;
    this.leftOver &&= spareUs > NEAR_US;
    // A cut takes as much of the newest sound as it takes of the delay.
    if (spareUs > NEAR_US && spareUs <= quietUs) return 'PAUSE';
    return spareUs > pace.excessUs || this.leftOver ? 'TOO_LONG' : 'FITS';
  }

  private record(needUs: number, nowUs: number): void {
    if (nowUs >= this.period.endUs) {
      const { peakUs } = this.period;
      this.period = { endUs: nowUs + PERIOD_US, peakUs: 0 };
      if (peakUs <= Math.max(LONGEST_STALL_US, this.delayUs + JITTER_US)) {
        this.peaks.add(peakUs);
        this.recentPeaksUs = [...this.recentPeaksUs, peakUs].slice(-RECENT_US / PERIOD_US);
        this.reckon();
      }
    }
    this.period.peakUs = Math.max(this.period.peakUs, needUs);
  }

  private reckon(): void {
    this.quantileUs = Math.min(this.peaks.quantileUs(QUANTILE), Math.max(0, ...this.recentPeaksUs));
  }

  private slew(targetUs: number, nowUs: number): void {
    // The elapsed time is capped, or the delay would move in one large step after a pause in the media.
    const stepUs = MAX_SLEW * Math.min(nowUs - this.atUs, PERIOD_US);
    this.delayUs += clamp(targetUs - this.delayUs, -stepUs, stepUs);
    this.atUs = nowUs;
  }
}
