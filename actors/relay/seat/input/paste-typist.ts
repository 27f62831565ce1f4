import { keyboardReport } from '../../../../gadget/hid-reports.js';
import { every, type Clock } from '../../../../model/clock.js';
import type { Stroke } from '../../../../model/input/layouts.js';
import type { Pasted } from '../../../../model/seat.js';
import type { ReportQueue } from './report-queue.js';

export interface TypistOptions {
  /** Characters a second. */
  rate: number;
  /** Whether to go on now. */
  mayType(): boolean;
  /** The host has taken the last character. */
  done(): void;
}

/** Types one text. A character counts once the host has taken all of its reports. */
export class PasteTypist {
  private begun = 0;
  private taken = 0;
  private readonly stopTyping: () => void;
  private outcome: Pasted | undefined;

  /** `plan` holds the strokes of each character. */
  constructor(
    clock: Clock,
    private readonly reports: ReportQueue,
    private readonly plan: Stroke[][],
    private readonly options: TypistOptions,
  ) {
    this.stopTyping = every(clock, 1000 / options.rate, () => this.typeNext());
  }

  get progress(): Pasted {
    if (this.outcome) return this.outcome;
    const typed = this.reports.idle ? this.begun : this.taken;
    return { typed, total: this.plan.length, ended: false, error: '' };
  }

  /** `why` is said if some of the text is left. */
  stop(why: string): void {
    const { typed, total } = this.progress;
    const error =
      typed < total ? `${why} The paste stopped after ${typed} of ${total} characters.`.trim() : '';
    this.outcome ??= { typed, total, ended: true, error };
    this.stopTyping();
  }

  private typeNext(): void {
    if (!this.reports.idle) return;
    this.taken = this.begun;
    const strokes = this.plan[this.begun];
    if (!strokes) return this.options.done();
    if (!this.options.mayType()) return;
    this.begun++;
    // Some hosts miss a modifier that comes in the same report as its key.
    this.reports.push(
      strokes.flatMap(({ usage, modifiers }) => [
        ...(modifiers ? [keyboardReport(modifiers, [])] : []),
        keyboardReport(modifiers, [usage]),
        keyboardReport(0, []),
      ]),
    );
  }
}
