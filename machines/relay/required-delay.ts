// The playout delay that a bundle needs, on either path.
import { MAX_DELAY_US, type PlayoutDelay } from '../link/playout-delay.js';
import { offsetAt, type ClockEstimate } from './clock-estimate.js';

/**
 * Bundling takes the bundler's wait and a packet of sound, or with low latency the packet alone. It is allowed
 * for even while one kind is off, so that turning it back on does not raise the delay and break the speech.
 */
export const PACES = {
  usual: { bundlingUs: 33_000, marginUs: 22_000, excessUs: 90_000 },
  lowLatency: { bundlingUs: 11_000, marginUs: 8_000, excessUs: 8_000, impatient: true },
  // The need already allows for nearly every frame, and no packet waits behind a lost one. So lateness is
  // a queue that will stay for a while, and is followed further.
  udp: { bundlingUs: 42_000, marginUs: 8_000, excessUs: 45_000, jitterUs: 150_000 },
  lowLatencyUdp: {
    bundlingUs: 11_000,
    marginUs: 8_000,
    excessUs: 30_000,
    jitterUs: 150_000,
    impatient: true,
  },
};
/** Over UDP, a shortfall of the delay up to this is left to slewing, since a jump would break the sound. */
export const SLEWED_US = 25_000;

/** Stamps are on the client's clock, `nowUs` on the relay's. */
export interface BundleFacts {
  nowUs: number;
  seq: number;
  epoch: number;
  firstUs: number;
  lastUs: number;
  videoUs: number | undefined;
  audioUs: number | undefined;
  /** How long before its due time the video sink must have this frame. */
  videoLeadUs: number;
  headroomUs: number;
  overUdp: boolean;
  repaired: boolean;
  /** Over UDP, the delay in which nearly every frame comes and is decoded, plus the offset between the clocks. */
  allowanceUs: number | undefined;
}

/** What the epoch clock knows of the call so far. */
export interface Timeline {
  owner: { lowLatency: boolean } | undefined;
  clock: ClockEstimate;
  delay: PlayoutDelay;
  /** How long before its due time the audio sink must have a sample. */
  audioLeadUs: number;
  headroomUs: number;
  /** The path of the newest media. */
  overUdp: boolean;
  soundWasLate: boolean;
}

export const ageOf = ({ clock }: Timeline, stampUs: number, nowUs: number): number =>
  nowUs - stampUs - offsetAt(clock, nowUs);

export function paceOf({ owner, overUdp }: Timeline) {
  if (overUdp) return owner?.lowLatency ? PACES.lowLatencyUdp : PACES.udp;
  return owner?.lowLatency ? PACES.lowLatency : PACES.usual;
}

/** The least playout delay that any bundle is assumed to need. */
export const leastNeedUs = (timeline: Timeline): number =>
  timeline.clock.roundTripUs / 2 + timeline.audioLeadUs + paceOf(timeline).bundlingUs + timeline.headroomUs;

export const soundAgeUs = (timeline: Timeline, { audioUs = Infinity, nowUs }: BundleFacts): number =>
  ageOf(timeline, audioUs - timeline.audioLeadUs, nowUs);

/** Repaired sound says nothing of the link's delay, unless it keeps coming too late. */
const soundNeedUs = (timeline: Timeline, bundle: BundleFacts): number =>
  bundle.repaired && !timeline.soundWasLate ? 0 : soundAgeUs(timeline, bundle);

export function needOf(timeline: Timeline, bundle: BundleFacts): number {
  const { videoUs = Infinity, videoLeadUs, nowUs, overUdp, allowanceUs = -Infinity } = bundle;
  // The allowance is a high percentile already, so the margin that every need is given is not for it.
  const framesUs = overUdp
    ? Math.min(MAX_DELAY_US, allowanceUs - offsetAt(timeline.clock, nowUs) - paceOf(timeline).marginUs)
    : ageOf(timeline, videoUs - videoLeadUs, nowUs);
  return Math.max(soundNeedUs(timeline, bundle), framesUs, leastNeedUs(timeline));
}

/** The need, without a shortfall that can be left to slewing. */
export function urgentNeedOf(timeline: Timeline, bundle: BundleFacts): number {
  const { delayUs } = timeline.delay;
  const needUs = needOf(timeline, bundle);
  const canWait = bundle.overUdp && needUs <= delayUs + SLEWED_US && soundNeedUs(timeline, bundle) <= delayUs;
  return canWait ? Math.min(needUs, delayUs) : needUs;
}
