/**
 * Goal: the delay that a passing shortage of CPU added goes within seconds, where slewing would take a minute.
 *
 * Limits: the cut takes that much sound with it. So a shortage that keeps coming keeps its delay.
 *
 * Rejected: cutting to what the latest bundles need. On a jittery link that is too little, and only the shortage is over.
 */
import type { PlayoutDelay } from './playout-delay.js';

/** Less than this is left to slewing, which is not heard. */
const WORTH_A_CUT_US = 30_000;
/** The third shortage within this time is a property of the computer. */
const RECURRING_US = 60_000_000;

export interface Shortage {
  /** The delay when the present one began. Undefined while there is none. */
  beforeUs: number | undefined;
  /** When the last two cuts were made. */
  cutsUs: readonly [number, number];
}

export const NO_SHORTAGE: Shortage = { beforeUs: undefined, cutsUs: [-Infinity, -Infinity] };

/** The delay to go back to, now that the shortage is over. Undefined if the delay is to stay. */
export function relievedDelay(
  delay: PlayoutDelay,
  { beforeUs, cutsUs }: Shortage,
  nowUs: number,
): PlayoutDelay | undefined {
  if (beforeUs === undefined || nowUs - cutsUs[0] < RECURRING_US) return undefined;
  const delayUs = Math.max(beforeUs, delay.troughUs + delay.pace.marginUs, delay.peaksUs.at(-1) ?? 0);
  if (delay.delayUs - delayUs < WORTH_A_CUT_US) return undefined;
  return { ...delay, delayUs, targetUs: delayUs, peaksUs: [], heldUntilUs: nowUs };
}
