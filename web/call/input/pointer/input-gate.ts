import { FIRST_MODIFIER } from '../../../../model/input/keys.js';
import type { Input } from '../../../../model/seat.js';

interface Step {
  act: () => void;
  ofPointer: boolean;
  /** The ordinary key that it presses or lets go. */
  key?: number | undefined;
}

/** Holds a click back until it is known where it would land, and with it all that follows, so that the order is kept. */
export class InputGate {
  private waiting: Step[] | undefined;

  constructor(readonly sendNow: (input: Input) => void) {}

  get holding(): boolean {
    return this.waiting !== undefined;
  }

  readonly send = (input: Input): void => {
    const key = input.kind === 'key' && input.code < FIRST_MODIFIER ? input.code : undefined;
    // The host would repeat a key that it has got, for as long as its release waited here.
    const releases = 'down' in input && !input.down && key !== undefined;
    if (releases && !this.waiting?.some((step) => step.key === key)) this.sendNow(input);
    else this.pass({ act: () => this.sendNow(input), ofPointer: input.kind === 'wheel', key });
  };

  /** `act` runs now, or when the gate opens. */
  point(act: () => void): void {
    this.pass({ act, ofPointer: true });
  }

  hold(): void {
    this.waiting ??= [];
  }

  /** Runs what waited. If one step closes the gate again, the rest go on waiting. */
  open(pointer: 'kept' | 'dropped' = 'kept'): void {
    const { waiting = [] } = this;
    this.waiting = undefined;
    for (const step of waiting) if (pointer === 'kept' || !step.ofPointer) this.pass(step);
  }

  private pass(step: Step): void {
    if (this.waiting) this.waiting.push(step);
    else step.act();
  }
}
