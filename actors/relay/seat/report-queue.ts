import type { Report } from '../../../gadget/hid-reports.js';
import type { HidOutput } from '../../../model/seat.js';
import type { StageEnv } from '../../runtime/stage.js';

/** A host fetches a report each millisecond, unless it sleeps. */
const RETRY_MS = { soon: 1, later: 50 };
const LIMITS = { count: 1024, ageUs: 500_000 };

export interface QueueObserver {
  /** Whether the host takes reports. If not, what waited has been dropped. */
  hostTakes(takes: boolean): void;
  broke(error: unknown): void;
}

/** Writes keyboard and mouse reports in one order. Reports that release a key or button are never dropped. */
export class ReportQueue {
  private waiting: (Report & { atUs: number; letsGo: boolean })[] = [];
  private timer: unknown;

  constructor(
    private readonly env: StageEnv,
    private readonly output: HidOutput,
    private readonly observer: QueueObserver,
  ) {}

  get idle(): boolean {
    return this.waiting.length === 0;
  }

  push(reports: readonly Report[], letsGo = false): void {
    const { waiting } = this;
    for (const report of reports) {
      if (report.replaceable && waiting.at(-1)?.replaceable) waiting.pop();
      waiting.push({ ...report, letsGo, atUs: this.env.clock.nowUs() });
    }
    if (this.timer === undefined) this.drain();
  }

  clear(): void {
    this.env.clock.clearTimeout(this.timer);
    this.timer = undefined;
    this.waiting = [];
  }

  private drain(): void {
    const { clock, drops } = this.env;
    this.timer = undefined;
    const oldest = this.waiting.find(({ letsGo }) => !letsGo);
    if (oldest && (clock.nowUs() - oldest.atUs > LIMITS.ageUs || this.waiting.length > LIMITS.count)) {
      const kept = new Map(
        this.waiting
          .filter(({ letsGo }) => letsGo)
          .map((report) => [`${report.device} ${report.data[0]}`, report]),
      );
      drops.add('bundle', 'output-busy', this.waiting.filter(({ letsGo }) => !letsGo).length);
      this.waiting = [...kept.values()];
      this.observer.hostTakes(false);
    }
    try {
      for (let first; this.timer === undefined && (first = this.waiting[0]);) {
        const result = this.output.write(first.device, first.data);
        if (result === 'no-reader' && !first.letsGo) drops.add('bundle', 'no-reader');
        const delayMs = clock.nowUs() - first.atUs < LIMITS.ageUs ? RETRY_MS.soon : RETRY_MS.later;
        if (result === 'busy') this.timer = clock.setTimeout(() => this.drain(), delayMs);
        else {
          this.waiting.shift();
          this.observer.hostTakes(result === 'written');
        }
      }
    } catch (error) {
      this.clear();
      this.observer.broke(error);
    }
  }
}
