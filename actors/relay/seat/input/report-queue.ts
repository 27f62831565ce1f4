import type { Report } from '../../../../gadget/hid-reports.js';
import type { Clock } from '../../../../model/clock.js';
import type { HidOutput } from '../../../../model/seat.js';

/** A host fetches a report each millisecond, unless it sleeps. */
const RETRY_MS = { soon: 1, later: 50 };
/** A host that leaves a report for this long takes none. */
const NO_HOST_US = 2_000_000;

export interface QueueObserver {
  /** Called for each report that is written, and each time that one is found to be stuck. */
  hostTakes(takes: boolean): void;
  /** What had to wait has been written. It is never called from within `push`. */
  caughtUp(): void;
  broke(error: unknown): void;
}

/** Writes keyboard and mouse reports in one order, each when the host has taken the one before. */
export class ReportQueue {
  private waiting: Report[] = [];
  private stuckSinceUs: number | undefined;
  private timer: unknown;

  constructor(
    private readonly clock: Clock,
    private readonly output: HidOutput,
    private readonly observer: QueueObserver,
  ) {}

  get idle(): boolean {
    return this.waiting.length === 0;
  }

  push(reports: readonly Report[]): void {
    const { idle } = this;
    this.waiting.push(...reports);
    if (idle) this.drain();
  }

  /** Drops what waits, and writes these instead. */
  replace(reports: readonly Report[]): void {
    if (this.idle) this.push(reports);
    else this.waiting = [...reports];
  }

  clear(): void {
    this.clock.clearTimeout(this.timer);
    this.waiting = [];
    this.stuckSinceUs = undefined;
  }

  private drain(): void {
    try {
      for (let first; (first = this.waiting[0]);) {
        const result = this.output.write(first.device, first.data);
        if (result !== 'written') return this.wait(result === 'no-reader');
        this.waiting.shift();
        this.stuckSinceUs = undefined;
        this.observer.hostTakes(true);
      }
    } catch (error) {
      this.clear();
      this.observer.broke(error);
    }
  }

  private wait(noReader: boolean): void {
    const { clock } = this;
    const stuck = noReader || clock.nowUs() - (this.stuckSinceUs ??= clock.nowUs()) > NO_HOST_US;
    const retry = (): void => {
      this.drain();
      if (this.idle) this.observer.caughtUp();
    };
    this.timer = clock.setTimeout(retry, stuck ? RETRY_MS.later : RETRY_MS.soon);
    if (stuck) this.observer.hostTakes(false);
  }
}
