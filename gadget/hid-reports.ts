// The reports of the keyboard and the pointer, as `pipe:` carries them. The gadget's mice get theirs from these.
import { FIRST_MODIFIER } from '../model/input/keys.js';
import { clamp } from '../model/basics/numbers.js';
import type { HidDevice, Input } from '../model/seat.js';

export const REPORT_BYTES = 8;
/** A pointer report begins with one of these. Only a relative one carries buttons. */
export const RELATIVE = 1;
export const ABSOLUTE = 2;
export const FULL_SCALE = 0x7fff;
export const MAX_KEYS = 6;
export const BUTTONS = 5;

export const MICE = ['absolute', 'relative'] as const;
export type Mouse = (typeof MICE)[number];

export interface Report {
  device: HidDevice;
  data: Uint8Array;
}

export const keyboardReport = (modifiers: number, keys: readonly number[]): Report => ({
  device: 'keyboard',
  data: Uint8Array.from({ length: REPORT_BYTES }, (_, at) => (at === 0 ? modifiers : (keys[at - 2] ?? 0))),
});

/** What is held down, and the reports that tell the host of each change. */
export class HidState {
  private modifiers = 0;
  private keys: number[] = [];
  private buttons = 0;

  /** Whether a modifier or a button is down. */
  get holding(): boolean {
    return this.modifiers !== 0 || this.buttons !== 0;
  }

  isDown(key: number): boolean {
    return this.keys.includes(key);
  }

  apply(change: Exclude<Input, { kind: 'paste' }>): Report[] {
    switch (change.kind) {
      case 'key':
        return this.key(change.code, change.down);
      case 'button':
        if (change.code >= BUTTONS) return [];
        this.buttons = change.down ? this.buttons | (1 << change.code) : this.buttons & ~(1 << change.code);
        return [this.pointer(RELATIVE, [])];
      case 'move':
        return [this.pointer(RELATIVE, [change.x, change.y])];
      case 'point': {
        const place = [change.x, change.y].map((ratio) => clamp(ratio, 0, 1) * FULL_SCALE);
        return [this.pointer(ABSOLUTE, place)];
      }
      case 'wheel':
        return [this.pointer(RELATIVE, [0, 0], [-change.y, change.x])];
      case 'release':
        this.modifiers = 0;
        this.keys = [];
        this.buttons = 0;
        return [keyboardReport(0, []), this.pointer(RELATIVE, [])];
    }
  }

  private key(code: number, down: boolean): Report[] {
    if (code < 4 || code > FIRST_MODIFIER + 7) return [];
    const bit = 1 << (code - FIRST_MODIFIER);
    if (code >= FIRST_MODIFIER) this.modifiers = down ? this.modifiers | bit : this.modifiers & ~bit;
    else if (!down) this.keys = this.keys.filter((key) => key !== code);
    // A seventh key takes the place of the oldest, so that nothing typed is lost.
    else if (!this.keys.includes(code)) this.keys = [...this.keys, code].slice(-MAX_KEYS);
    return [keyboardReport(this.modifiers, this.keys)];
  }

  private pointer(mouse: number, axes: readonly number[], wheels: readonly number[] = []): Report {
    const data = Buffer.alloc(REPORT_BYTES);
    data.set([mouse, mouse === RELATIVE ? this.buttons : 0]);
    axes.forEach((value, at) =>
      data.writeInt16LE(clamp(Math.round(value), -FULL_SCALE, FULL_SCALE), 2 + 2 * at),
    );
    wheels.forEach((value, at) => data.writeInt8(clamp(Math.round(value), -127, 127), 6 + at));
    return { device: 'pointer', data };
  }
}
