import { Observable } from 'rxjs';
import type { Clock } from '../../model/clock.js';

/** Emits `make(n)` n / `perSecond` seconds after `originUs`. After a long pause it skips ahead. */
export function paced<T>(
  clock: Clock,
  originUs: number,
  perSecond: number,
  make: (turn: number) => T,
): Observable<T> {
  return new Observable<T>((subscriber) => {
    let next = -Infinity;
    let timer: unknown;
    const run = (): void => {
      const now = ((clock.nowUs() - originUs) * perSecond) / 1e6;
      if (now - next > perSecond / 4) next = Math.ceil(now);
      while (next <= now) subscriber.next(make(next++));
      if (!subscriber.closed)
        timer = clock.setTimeout(run, (originUs + (next * 1e6) / perSecond - clock.nowUs()) / 1000);
    };
    run();
    return () => clock.clearTimeout(timer);
  });
}
