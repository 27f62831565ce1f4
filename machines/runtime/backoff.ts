const FIRST_MS = 100;
/** The longest wait. It is short, because a person is waiting and one attempt a second costs nothing. */
const CEILING_MS = 1000;

/** The wait before the next attempt, after `failures` in a row. */
export const backoffMs = (failures: number): number =>
  Math.min(CEILING_MS, FIRST_MS * 2 ** Math.max(0, failures - 1));
