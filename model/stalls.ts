import { Observable, share } from 'rxjs';
import type { Clock } from './clock.js';

/** A stall is found short by up to this much. Each look is a wake-up. */
const LOOK_MS = 25;
/** Timers are this late on a computer with time to spare. */
const LEAST_US = 10_000;

/** The length of each stall of this thread, in microseconds, as soon as it has ended. Subscribers share a timer. */
export const stallsOf = (clock: Clock): Observable<number> =>
  new Observable<number>((subscriber) => {
    let timer: unknown;
    function look(dueUs: number): void {
      const nowUs = clock.nowUs();
      timer = clock.setTimeout(() => look(nowUs + 1000 * LOOK_MS), LOOK_MS);
      if (nowUs - dueUs >= LEAST_US) subscriber.next(nowUs - dueUs);
    }
    look(Infinity);
    return () => clock.clearTimeout(timer);
  }).pipe(share());
