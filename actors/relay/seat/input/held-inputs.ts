import { HidState } from '../../../../gadget/hid-reports.js';
import { KeyHolds } from '../../../../machines/relay/seat/key-holds.js';
import type { Clock } from '../../../../model/clock.js';
import { FIRST_MODIFIER } from '../../../../model/input/keys.js';
import type { Input } from '../../../../model/seat.js';
import type { ReportQueue } from './report-queue.js';

/** What is down at the host. It turns inputs into reports, and lets go of the keys that are no longer heard of. */
export class HeldInputs {
  private readonly state = new HidState();
  private readonly keys = new KeyHolds();
  private timer: unknown;

  constructor(
    private readonly clock: Clock,
    private readonly reports: ReportQueue,
    /** The stamp until which nothing more is known to have been let go. */
    private readonly heardUs: () => number,
  ) {}

  /** Whether a modifier or a button is down. Those stay down through a stall. */
  get holding(): boolean {
    return this.state.holding;
  }

  get keyIsDown(): boolean {
    return this.keys.anyDown;
  }

  play(input: Exclude<Input, { kind: 'paste' }>, stampUs: number, late: boolean): void {
    const { state, keys, reports } = this;
    if (input.kind === 'release') keys.clear();
    if (input.kind !== 'key' || input.code >= FIRST_MODIFIER) return reports.push(state.apply(input));
    if (!input.down) keys.release(input.code);
    else if (!keys.press(input.code, stampUs, this.clock.nowUs(), late)) return;
    const up = state.isDown(input.code) ? state.apply({ ...input, down: false }) : [];
    reports.push(input.down ? [...up, ...state.apply(input)] : up);
    if (input.down) this.watch();
  }

  /** Nothing that still waits for the host is written. */
  releaseAll(): void {
    this.keys.clear();
    this.reports.replace(this.state.apply({ kind: 'release' }));
  }

  close(): void {
    this.clock.clearTimeout(this.timer);
  }

  /** Deadlines only move later, so the timer is set again only when it fires or a key is pressed. */
  private watch(): void {
    const { clock, keys } = this;
    clock.clearTimeout(this.timer);
    if (!keys.anyDown) return;
    const expire = (): void => {
      for (const code of keys.expire(this.heardUs(), clock.nowUs()))
        this.reports.push(this.state.apply({ kind: 'key', code, down: false }));
      this.watch();
    };
    this.timer = clock.setTimeout(
      expire,
      Math.max(1, (keys.deadlineUs(this.heardUs()) - clock.nowUs()) / 1000),
    );
  }
}
