/**
 * Goal: the offset and drift between the client's clock and the relay's, from round trips alone.
 *
 * Queueing only lengthens a round trip, so each period keeps its quickest one, and a line is fitted
 * through those with the quickest counting most.
 *
 * Limits: a path that is slower one way shifts the offset by half the difference. That moves picture
 * and sound together, so it costs no sync. The offset in use slews at 0.1% to keep sound continuous.
 *
 * Rejected: wall clocks kept by NTP, which step without warning and may be seconds apart.
 */
import { clamp } from '../../model/basics/numbers.js';

const PERIOD_US = 2_000_000;
const PERIODS = 30;
const MAX_SLEW = 0.001;
/** The largest drift that is believed: ten times that of a poor crystal. */
const MAX_DRIFT = 0.001;
/** Added to the spread of the sample times, so that a short history cannot claim a large drift. */
const DRIFT_PRIOR_US = 2_000_000;
/** A disagreement beyond the round trip's own uncertainty that only a clock jump explains. */
const JUMP_US = 50_000;

export interface RoundTrip {
  /** On the relay's clock. */
  atUs: number;
  roundTripUs: number;
  /** The relay's clock minus the client's. */
  offsetUs: number;
}

export interface ClockEstimate {
  quickest: readonly RoundTrip[];
  /** The offset in use, as of `atUs`. */
  offsetUs: number;
  atUs: number;
  /** Change of the offset per unit of time; positive when the client's clock is the slower. */
  drift: number;
  /** The quickest recent round trip. */
  roundTripUs: number;
}

export const NO_ESTIMATE: ClockEstimate = { quickest: [], offsetUs: 0, atUs: 0, drift: 0, roundTripUs: 0 };

export function roundTrip(sentUs: number, clientUs: number, nowUs: number): RoundTrip {
  return { atUs: nowUs, roundTripUs: nowUs - sentUs, offsetUs: (sentUs + nowUs) / 2 - clientUs };
}

export const offsetAt = (estimate: ClockEstimate, nowUs: number): number =>
  estimate.offsetUs + estimate.drift * (nowUs - estimate.atUs);

export const contradicts = (estimate: ClockEstimate, trip: RoundTrip): boolean =>
  Math.abs(trip.offsetUs - offsetAt(estimate, trip.atUs)) > trip.roundTripUs / 2 + JUMP_US;

/** Before anything plays there is nothing to keep continuous, so the quickest trip is simply adopted. */
export function acquire(estimate: ClockEstimate, trip: RoundTrip): ClockEstimate {
  const best = estimate.quickest[0];
  return best && best.roundTripUs <= trip.roundTripUs ? estimate : { ...trip, quickest: [trip], drift: 0 };
}

export function refine(estimate: ClockEstimate, trip: RoundTrip): ClockEstimate {
  const quickest = keepQuickest(estimate.quickest, trip);
  const roundTripUs = Math.min(...quickest.map((each) => each.roundTripUs));
  const mean = (value: (each: RoundTrip) => number): number => {
    let sum = 0;
    let total = 0;
    for (const each of quickest) {
      const weight = (each.roundTripUs - roundTripUs + 1000) ** -2;
      sum += weight * value(each);
      total += weight;
    }
    return sum / total;
  };
  const midUs = mean((each) => each.atUs);
  const midOffsetUs = mean((each) => each.offsetUs);
  const slope =
    mean((each) => (each.atUs - midUs) * (each.offsetUs - midOffsetUs)) /
    (mean((each) => (each.atUs - midUs) ** 2) + DRIFT_PRIOR_US ** 2);
  const drift = clamp(slope, -MAX_DRIFT, MAX_DRIFT);

  const inUseUs = offsetAt(estimate, trip.atUs);
  const fittedUs = midOffsetUs + drift * (trip.atUs - midUs);
  const slewUs = MAX_SLEW * (trip.atUs - estimate.atUs);
  const offsetUs = inUseUs + clamp(fittedUs - inUseUs, -slewUs, slewUs);
  return { quickest, offsetUs, atUs: trip.atUs, drift, roundTripUs };
}

function keepQuickest(quickest: readonly RoundTrip[], trip: RoundTrip): readonly RoundTrip[] {
  const last = quickest.at(-1);
  if (!last || Math.floor(last.atUs / PERIOD_US) !== Math.floor(trip.atUs / PERIOD_US)) {
    return [...quickest, trip].slice(-PERIODS);
  }
  return trip.roundTripUs < last.roundTripUs ? quickest.with(-1, trip) : quickest;
}

/** The quickest round trip of the last few seconds, which follows a path that has become slower. */
export const recentRoundTripUs = ({ quickest }: ClockEstimate): number =>
  quickest.length > 0 ? Math.min(...quickest.slice(-2).map(({ roundTripUs }) => roundTripUs)) : 0;
