/**
 * Goal: the smallest delay, shared by picture and sound, at which bundles arrive in time.
 *
 * A bundle's *need* is the delay that it would have taken to play all of it. Jitter raises the delay
 * at once, so that no sound is lost, and calm lowers it slowly enough for the resampler to follow.
 *
 * Limits: one long stall is not chased, since its backlog would keep the whole call behind. Its late
 * media is dropped instead. Lateness that lasts, or keeps coming back, does move the delay.
 *
 * Rejected: a delay of mean plus deviations. Stalls on a home link have no normal distribution, and
 * one of them would inflate it for minutes.
 */
import { clamp, percentile } from '../model/numbers.js';

/** Leaves a sink room to be a little late within the age limit. */
export const MAX_DELAY_US = 850_000;
/** Above the path's own time: a frame interval, an audio packet and the margin. */
const INITIAL_US = 75_000;
const USUAL_MARGIN_US = 25_000;
const PEAK_MARGIN_US = 5_000;
const MAX_SLEW = 0.003;
const PERIOD_US = 1_000_000;
const PERIODS = 8;
/** Lateness up to this is jitter; more is a stall. */
const JITTER_US = 60_000;
const JITTER_HOLD_US = 1_000_000;
const LASTING_US = 500_000;
const LASTING_BUNDLES = 8;
/** The third short stall within this time makes stalls a property of the link. */
const RECURRING_US = 20_000_000;
const SHORT_STALL_US = 500_000;
/** Spare delay that would take half a minute to slew away. */
const EXCESS_US = 90_000;

export interface PlayoutDelay {
  delayUs: number;
  targetUs: number;
  /** The highest need of each recent period, the present one last. */
  peaksUs: readonly number[];
  atUs: number;
  /** The delay does not fall before this time. */
  heldUntilUs: number;
  /** The present run of late bundles. */
  late?: { sinceUs: number; bundles: number; leastUs: number; worstUs: number } | undefined;
  /** When the last two short stalls began. */
  stallsUs: readonly number[];
}

export type Timing = 'on-time' | 'jitter' | 'stall' | 'lasting' | 'excess';

function anchoredAt(delayUs: number, nowUs: number): PlayoutDelay {
  const capped = Math.min(MAX_DELAY_US, delayUs);
  return { delayUs: capped, targetUs: capped, peaksUs: [], atUs: nowUs, heldUntilUs: nowUs, stallsUs: [] };
}

/** `pathUs` is what network and output are known to take before any bundle has come. */
export const initialDelay = (pathUs: number, nowUs: number): PlayoutDelay =>
  anchoredAt(pathUs + INITIAL_US, nowUs);

export function judge(state: PlayoutDelay, needUs: number, nowUs: number): Timing {
  const { delayUs, late } = state;
  if (needUs <= delayUs) {
    const spareUs = delayUs - Math.max(state.targetUs, needUs);
    return spareUs > EXCESS_US && nowUs >= state.heldUntilUs ? 'excess' : 'on-time';
  }
  if (needUs > MAX_DELAY_US) return 'stall';
  if (late)
    return nowUs - late.sinceUs >= LASTING_US && late.bundles >= LASTING_BUNDLES ? 'lasting' : 'stall';
  const recurring = state.stallsUs.filter((atUs) => nowUs - atUs < RECURRING_US).length >= 2;
  return needUs - delayUs <= JITTER_US || (recurring && needUs <= SHORT_STALL_US) ? 'jitter' : 'stall';
}

export function adapt(state: PlayoutDelay, timing: Timing, needUs: number, nowUs: number): PlayoutDelay {
  switch (timing) {
    case 'on-time':
      return slew(state, needUs, nowUs);
    case 'excess':
      return { ...state, delayUs: Math.max(state.targetUs, needUs + PEAK_MARGIN_US) };
    case 'jitter': {
      const holdUs = needUs - state.delayUs > JITTER_US ? RECURRING_US : JITTER_HOLD_US;
      return {
        ...slew(state, needUs, nowUs),
        delayUs: Math.min(MAX_DELAY_US, needUs + PEAK_MARGIN_US),
        heldUntilUs: Math.max(state.heldUntilUs, nowUs + holdUs),
      };
    }
    case 'lasting':
      return anchoredAt(Math.min(needUs, state.late?.leastUs ?? needUs) + USUAL_MARGIN_US, nowUs);
    case 'stall': {
      const run = state.late ?? { sinceUs: nowUs, bundles: 0, leastUs: needUs, worstUs: needUs };
      const leastUs = Math.min(run.leastUs, needUs);
      const worstUs = Math.max(run.worstUs, needUs);
      return { ...state, late: { sinceUs: run.sinceUs, bundles: run.bundles + 1, leastUs, worstUs } };
    }
  }
}

function slew(state: PlayoutDelay, needUs: number, nowUs: number): PlayoutDelay {
  const { late } = state;
  let { peaksUs, targetUs, heldUntilUs, stallsUs } = state;
  if (late && late.worstUs <= SHORT_STALL_US) stallsUs = [...stallsUs, late.sinceUs].slice(-2);
  // A stall that the raised delay has just absorbed shows that it is still needed.
  if (nowUs < heldUntilUs - JITTER_HOLD_US && needUs > targetUs + JITTER_US)
    heldUntilUs = nowUs + RECURRING_US;

  const peakUs = peaksUs.at(-1);
  if (peakUs === undefined || Math.floor(nowUs / PERIOD_US) !== Math.floor(state.atUs / PERIOD_US)) {
    if (peaksUs.length >= 2) targetUs = targetFor(peaksUs);
    peaksUs = [...peaksUs, needUs].slice(-PERIODS);
  } else if (needUs > peakUs) {
    peaksUs = peaksUs.with(-1, needUs);
  }

  // After a pause in the media, a full allowance would be one large step.
  const slewUs = MAX_SLEW * Math.min(nowUs - state.atUs, 100_000);
  const stepUs = clamp(targetUs - state.delayUs, nowUs < heldUntilUs ? 0 : -slewUs, slewUs);
  return { delayUs: state.delayUs + stepUs, targetUs, peaksUs, atUs: nowUs, heldUntilUs, stallsUs };
}

/** Covers the usual period with room to spare, and every period but the single worst. */
function targetFor(peaksUs: readonly number[]): number {
  const usualUs = percentile(peaksUs, 0.5) ?? 0;
  const secondWorstUs = peaksUs.toSorted((a, b) => b - a)[1] ?? 0;
  return Math.min(MAX_DELAY_US, Math.max(usualUs + USUAL_MARGIN_US, secondWorstUs + PEAK_MARGIN_US));
}
