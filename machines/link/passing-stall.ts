/**
 * Goal: the delay that a passing shortage of CPU added goes within seconds, where slewing would take a minute.
 *
 * Limits: the cut takes the newest sound with it. So it waits a little for a pause in the speech, and a shortage
 * that keeps coming keeps its delay.
 *
 * Rejected: cutting to what the latest bundles need. On a jittery link that is too little, and only the shortage is over.
 */
import type { PlayoutDelay } from './playout-delay.js';

/** Less than this is left to slewing, which is not heard. */
const WORTH_A_CUT_US = 30_000;
/** The third shortage within this time is a property of the computer. */
const RECURRING_US = 60_000_000;
/** A shortage is known to be over 1.5 s after its last stall. With this wait, the cut still comes within 3 s. */
const PAUSE_WAIT_US = 700_000;

export interface Shortage {
  /** The delay when the present one began. Undefined while there is none. */
  beforeUs: number | undefined;
  /** When it ended, while its cut waits for a pause. */
  overUs: number | undefined;
  /** When the last two cuts were made. */
  cutsUs: readonly [number, number];
}

export const NO_SHORTAGE: Shortage = {
  beforeUs: undefined,
  overUs: undefined,
  cutsUs: [-Infinity, -Infinity],
};

export const waitIsOver = ({ overUs = Infinity }: Shortage, nowUs: number): boolean =>
  nowUs - overUs >= PAUSE_WAIT_US;

/** `busy` says whether either end is short of CPU now. The same object comes back if nothing has changed. */
export function followed(shortage: Shortage, busy: boolean, delayUs: number, nowUs: number): Shortage {
  const { beforeUs, overUs } = shortage;
  if (busy) {
    const known = beforeUs !== undefined && overUs === undefined;
    return known ? shortage : { ...shortage, beforeUs: beforeUs ?? delayUs, overUs: undefined };
  }
  if (waitIsOver(shortage, nowUs)) return { ...NO_SHORTAGE, cutsUs: shortage.cutsUs };
  return beforeUs !== undefined && overUs === undefined ? { ...shortage, overUs: nowUs } : shortage;
}

/** The delay to go back to. Undefined if no shortage has just ended, or if the delay is to stay. */
export function relievedDelay(
  delay: PlayoutDelay,
  { beforeUs, overUs, cutsUs }: Shortage,
  nowUs: number,
): PlayoutDelay | undefined {
  if (beforeUs === undefined || overUs === undefined || nowUs - cutsUs[0] < RECURRING_US) return undefined;
  const delayUs = Math.max(beforeUs, delay.troughUs + delay.pace.marginUs, delay.peaksUs.at(-1) ?? 0);
  if (delay.delayUs - delayUs < WORTH_A_CUT_US) return undefined;
  return { ...delay, delayUs, targetUs: delayUs, peaksUs: [], heldUntilUs: nowUs };
}
