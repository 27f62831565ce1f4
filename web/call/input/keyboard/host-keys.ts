// The keys that the page holds down on the host, and the inputs that change them.
import type { Clock } from '../../../../model/clock.js';
import { CAPS_LOCK, type Stroke } from '../../../../model/input/keymap.js';
import { FIRST_MODIFIER } from '../../../../model/input/keys.js';
import type { Input } from '../../../../model/seat.js';
import { MODIFIERS } from './key-report.js';

/** The host's light follows a press of Caps Lock only after a round trip, which a stall can make this long. */
const LIGHT_LAG_US = 6_000_000;

export class HostKeys {
  /** As the first byte of a keyboard report. */
  modifiers = 0;
  /** Who holds each usage down. */
  private readonly holders = new Map<number, string>();
  private expectedLight: { on: boolean; untilUs: number } | undefined;

  constructor(
    private readonly send: (input: Input) => void,
    private readonly light: () => boolean,
    private readonly clock: Pick<Clock, 'nowUs'>,
  ) {}

  /** Whether Caps Lock will be on when the host gets the next key. */
  get capsLock(): boolean {
    const expected = this.expectedLight;
    return expected && this.clock.nowUs() < expected.untilUs ? expected.on : this.light();
  }

  /** Releases come first, since a passing Alt+Shift or Ctrl+Shift changes the layout on Windows. */
  setModifiers(wanted: number): void {
    const changed = this.modifiers ^ wanted;
    this.modifiers = wanted;
    for (const down of [false, true])
      for (let bit = 0; bit < 8; bit++)
        if (changed & (down ? wanted : ~wanted) & (1 << bit))
          this.send({ kind: 'key', code: FIRST_MODIFIER + bit, down, label: MODIFIERS[bit % 4]! });
  }

  /** Again from the same holder, it is the key's repeat. */
  hold(holder: string, { usage, modifiers }: Stroke, label: string): void {
    if (this.holders.get(usage) !== holder) {
      this.letGo((each, held) => each === holder || held === usage);
      if (usage === CAPS_LOCK.usage)
        this.expectedLight = { on: !this.capsLock, untilUs: this.clock.nowUs() + LIGHT_LAG_US };
    }
    this.setModifiers(modifiers);
    this.holders.set(usage, holder);
    this.send({ kind: 'key', code: usage, down: true, label });
  }

  letGo(which: (holder: string, usage: number) => boolean): void {
    for (const [usage, holder] of this.holders) {
      if (!which(holder, usage)) continue;
      this.holders.delete(usage);
      this.send({ kind: 'key', code: usage, down: false });
    }
  }

  /** The modifiers stay as the last stroke has them. `label` names all the strokes together. */
  tap(strokes: readonly Stroke[], label: string): void {
    strokes.forEach((stroke, at) => {
      this.hold('tap', stroke, at > 0 ? '' : label);
      this.letGo((holder) => holder === 'tap');
    });
  }
}
