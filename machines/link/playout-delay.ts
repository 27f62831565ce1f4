/**
 * Goal: the smallest delay, shared by picture and sound, at which bundles arrive in time.
 *
 * A bundle's *need* is the delay that it would have taken to play all of it. Jitter raises the delay
 * at once, so that no sound is lost, and calm lowers it slowly enough for the resampler to follow.
 *
 * Limits: one long stall is not chased, since its backlog would keep the whole call behind. Its late
 * media is dropped instead. Lateness that lasts, or keeps coming back, does move the delay. A cut loses
 * sound too, so a delay that had to undo one is held as if stalls kept coming, while little of it is spare.
 *
 * Rejected: a delay of mean plus deviations. Stalls on a home link have no normal distribution, and
 * one of them would inflate it for minutes.
 */
import { clamp, percentile } from '../../model/basics/numbers.js';

/** Leaves a sink room to be a little late within the age limit. */
export const MAX_DELAY_US = 850_000;
const PEAK_MARGIN_US = 5_000;
const MAX_SLEW = 0.003;
const PERIOD_US = 1_000_000;
const PERIODS = 8;
/** The default of a pace's `jitterUs`. */
const JITTER_US = 60_000;
const JITTER_HOLD_US = 1_000_000;
const LASTING_US = 500_000;
const LASTING_BUNDLES = 8;
/** The third short stall within this time makes stalls a property of the link. */
const RECURRING_US = 20_000_000;
const SHORT_STALL_US = 500_000;
/** More spare delay than this was left by a queue, and costs more than a second cut does. */
const HICCUP_US = 150_000;

export interface Pace {
  /** Delay added to the usual need, to absorb short stalls of either computer. */
  marginUs: number;
  /** Spare delay that is cut away at once, with the sound in it, since slewing would take too long. */
  excessUs: number;
  /** Lateness up to this is jitter; more is a stall. */
  jitterUs?: number;
  /** Spare delay is cut even where the last cut had to be undone. */
  impatient?: boolean;
}

export interface PlayoutDelay {
  pace: Pace;
  delayUs: number;
  targetUs: number;
  /** The highest need of each recent period, the present one last. */
  peaksUs: readonly number[];
  /** The lowest need of the present period. */
  troughUs: number;
  atUs: number;
  /** The delay does not fall before this time. */
  heldUntilUs: number;
  /** The present run of late bundles. */
  late?: { sinceUs: number; bundles: number; leastUs: number; worstUs: number } | undefined;
  /** When the last two short stalls began. */
  stallsUs: readonly number[];
  /** The last cut of spare delay, and the delay that it left. `undone` says that the delay is held for that reason. */
  cut?: { atUs: number; delayUs: number; undone?: boolean } | undefined;
}

export type Timing = 'on-time' | 'jitter' | 'stall' | 'lasting' | 'excess';

/** Starts afresh from one need. */
export function anchoredAt(needUs: number, pace: Pace, nowUs: number): PlayoutDelay {
  const delayUs = Math.min(MAX_DELAY_US, needUs + pace.marginUs);
  return {
    pace,
    delayUs,
    targetUs: delayUs,
    peaksUs: [],
    troughUs: needUs,
    atUs: nowUs,
    heldUntilUs: nowUs,
    stallsUs: [],
  };
}

const jitterUs = ({ pace }: PlayoutDelay): number => pace.jitterUs ?? JITTER_US;

const enoughUs = ({ targetUs, peaksUs }: PlayoutDelay, needUs: number): number =>
  Math.max(targetUs, Math.max(needUs, peaksUs.at(-1) ?? 0) + PEAK_MARGIN_US);

const undoesCut = ({ cut, pace }: PlayoutDelay, needUs: number, nowUs: number): boolean =>
  cut !== undefined &&
  !pace.impatient &&
  nowUs - cut.atUs < RECURRING_US &&
  needUs - cut.delayUs > pace.excessUs;

export function judge(state: PlayoutDelay, needUs: number, nowUs: number): Timing {
  const { delayUs, late } = state;
  if (needUs <= delayUs) {
    const spareUs = delayUs - enoughUs(state, needUs);
    const held = nowUs < state.heldUntilUs && !(state.cut?.undone && spareUs > HICCUP_US);
    return spareUs > state.pace.excessUs && !held ? 'excess' : 'on-time';
  }
  if (needUs > MAX_DELAY_US) return 'stall';
  if (late)
    return nowUs - late.sinceUs >= LASTING_US && late.bundles >= LASTING_BUNDLES ? 'lasting' : 'stall';
  const recurring = state.stallsUs.filter((atUs) => nowUs - atUs < RECURRING_US).length >= 2;
  return needUs - delayUs <= jitterUs(state) || (recurring && needUs <= SHORT_STALL_US) ? 'jitter' : 'stall';
}

export function adapt(state: PlayoutDelay, timing: Timing, needUs: number, nowUs: number): PlayoutDelay {
  switch (timing) {
    case 'on-time':
      return slew(state, needUs, nowUs);
    case 'excess': {
      const delayUs = enoughUs(state, needUs);
      return { ...state, delayUs, heldUntilUs: nowUs, cut: { atUs: nowUs, delayUs } };
    }
    case 'jitter': {
      const stalls = needUs - state.delayUs > jitterUs(state);
      const undone = undoesCut(state, needUs, nowUs);
      const holdUs = stalls || undone ? RECURRING_US : JITTER_HOLD_US;
      const cut = stalls ? undefined : state.cut;
      return {
        ...slew(state, needUs, nowUs),
        delayUs: Math.min(MAX_DELAY_US, needUs + PEAK_MARGIN_US),
        heldUntilUs: Math.max(state.heldUntilUs, nowUs + holdUs),
        cut: cut && undone ? { ...cut, undone } : cut,
      };
    }
    case 'lasting':
      return anchoredAt(Math.min(needUs, state.late?.leastUs ?? needUs), state.pace, nowUs);
    case 'stall': {
      const run = state.late ?? { sinceUs: nowUs, bundles: 0, leastUs: needUs, worstUs: needUs };
      const leastUs = Math.min(run.leastUs, needUs);
      const worstUs = Math.max(run.worstUs, needUs);
      return { ...state, late: { sinceUs: run.sinceUs, bundles: run.bundles + 1, leastUs, worstUs } };
    }
  }
}

function slew(state: PlayoutDelay, needUs: number, nowUs: number): PlayoutDelay {
  const { late, pace, cut } = state;
  let { peaksUs, troughUs, targetUs, heldUntilUs, stallsUs } = state;
  if (late && late.worstUs <= SHORT_STALL_US) stallsUs = [...stallsUs, late.sinceUs].slice(-2);
  // A stall that the raised delay has just absorbed shows that it is still needed.
  if (nowUs < heldUntilUs - JITTER_HOLD_US && needUs > targetUs + JITTER_US)
    heldUntilUs = nowUs + RECURRING_US;

  const peakUs = peaksUs.at(-1);
  if (peakUs === undefined || Math.floor(nowUs / PERIOD_US) !== Math.floor(state.atUs / PERIOD_US)) {
    if (peaksUs.length >= 2) targetUs = targetFor(peaksUs, troughUs, pace.marginUs);
    troughUs = needUs;
    peaksUs = [...peaksUs, needUs].slice(-PERIODS);
  } else if (needUs > peakUs) {
    peaksUs = peaksUs.with(-1, needUs);
  }

  troughUs = Math.min(troughUs, needUs);

  // The elapsed time is capped, or the delay would move in one large step after a pause in the media.
  const slewUs = MAX_SLEW * Math.min(nowUs - state.atUs, 100_000);
  const stepUs = clamp(targetUs - state.delayUs, nowUs < heldUntilUs ? 0 : -slewUs, slewUs);
  return {
    pace,
    delayUs: state.delayUs + stepUs,
    targetUs,
    peaksUs,
    troughUs,
    atUs: nowUs,
    heldUntilUs,
    stallsUs,
    cut,
  };
}

/**
 * The delay to aim for: above every recent peak but the worst, and above the usual one by a margin that
 * grows with their spread.
 */
function targetFor(peaksUs: readonly number[], troughUs: number, marginUs: number): number {
  const usualUs = percentile(peaksUs, 0.5) ?? 0;
  const secondWorstUs = peaksUs.toSorted((a, b) => b - a)[1] ?? 0;
  const roomUs = Math.min(marginUs, (usualUs - troughUs) / 2);
  return Math.min(
    MAX_DELAY_US,
    Math.max(troughUs + marginUs, usualUs + roomUs, secondWorstUs + PEAK_MARGIN_US),
  );
}
