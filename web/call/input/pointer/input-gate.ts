import type { Input } from '../../../../model/seat.js';

interface Deed {
  act: () => void;
  ofPointer: boolean;
}

/** Holds a click back until it is known where it would land, and with it all that follows, so that the order is kept. */
export class InputGate {
  private waiting: Deed[] | undefined;

  constructor(readonly sendNow: (input: Input) => void) {}

  get holding(): boolean {
    return this.waiting !== undefined;
  }

  readonly send = (input: Input): void =>
    this.pass({ act: () => this.sendNow(input), ofPointer: input.kind === 'wheel' });

  /** `act` runs now, or when the gate opens. */
  point(act: () => void): void {
    this.pass({ act, ofPointer: true });
  }

  hold(): void {
    this.waiting ??= [];
  }

  /** Any deed may close the gate again, and the rest then wait on. */
  open(pointer: 'kept' | 'dropped' = 'kept'): void {
    const { waiting = [] } = this;
    this.waiting = undefined;
    for (const deed of waiting) if (pointer === 'kept' || !deed.ofPointer) this.pass(deed);
  }

  private pass(deed: Deed): void {
    if (this.waiting) this.waiting.push(deed);
    else deed.act();
  }
}
