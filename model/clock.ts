/** Time as every stage sees it. Tests pass a virtual one. */
export interface Clock {
  /** Monotonic microseconds. On Linux this is CLOCK_MONOTONIC, the clock of V4L2's stamps. */
  nowUs(): number;
  /** Calendar time. It keeps running while the computer sleeps, which `nowUs` may not. */
  wallMs(): number;
  setTimeout(callback: () => void, delayMs: number): unknown;
  clearTimeout(timer: unknown): void;
}

/** Timers are whole milliseconds and round up, so aiming this far ahead centres their error. */
export const TIMER_LEAD_US = 700;

/** Calls back each `intervalMs` without drifting. Missed turns are skipped. Returns a function to stop. */
export function every(clock: Clock, intervalMs: number, callback: () => void): () => void {
  const intervalUs = intervalMs * 1000;
  let dueUs = clock.nowUs() + intervalUs;
  let timer = clock.setTimeout(turn, intervalMs);
  function turn(): void {
    const nowUs = clock.nowUs();
    dueUs = dueUs + intervalUs > nowUs ? dueUs + intervalUs : nowUs + intervalUs;
    timer = clock.setTimeout(turn, (dueUs - nowUs) / 1000);
    callback();
  }
  return () => clock.clearTimeout(timer);
}

/** Rejects with the signal's reason, if that comes first. */
export function pause(clock: Clock, ms: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const abort = (): void => {
      clock.clearTimeout(timer);
      reject(signal?.reason as Error);
    };
    const timer = clock.setTimeout(() => {
      signal?.removeEventListener('abort', abort);
      resolve();
    }, ms);
    signal?.addEventListener('abort', abort, { once: true });
  });
}

/** The calendar time of a moment on the monotonic clock. */
export const unixUs = (clock: Clock, atUs = clock.nowUs()): number =>
  Math.round(clock.wallMs() * 1000 - (clock.nowUs() - atUs));
