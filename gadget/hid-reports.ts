// The keyboard and the pointer as the host sees them: their descriptors, and the reports that go with those.
import { FIRST_MODIFIER } from '../model/keys.js';
import { clamp } from '../model/numbers.js';
import type { HidDevice, Input } from '../model/seat.js';

export const REPORT_BYTES = 8;
const RELATIVE = 1;
const ABSOLUTE = 2;
const FULL_SCALE = 0x7fff;
const MAX_KEYS = 6;
const BUTTONS = 5;

/** Short items of HID 1.11, section 6.2.2. A value takes two bytes unless it fits a signed one. */
const item = (tag: number) => (value: number) =>
  value >= -128 && value < 128 ? [tag | 1, value & 0xff] : [tag | 2, value & 0xff, (value >> 8) & 0xff];
const page = item(0x04);
const usage = item(0x08);
const firstUsage = item(0x18);
const lastUsage = item(0x28);
const lowest = item(0x14);
const highest = item(0x24);
const bits = item(0x74);
const count = item(0x94);
const id = item(0x84);
const input = item(0x80);
const output = item(0x90);
const ARRAY = 0;
const CONSTANT = 1;
const VALUES = 2;
const CHANGES = 6;
const DESKTOP = 1;
const KEYS = 7;
const LEDS = 8;
const BUTTON = 9;
const CONSUMER = 12;

const collection = (kind: 0 | 1, ...items: number[][]) => [0xa1, kind, ...items.flat(), 0xc0];
const fields = (number: number, size: number, low: number, high: number) =>
  [count(number), bits(size), lowest(low), highest(high)].flat();
const range = (on: number, first: number, last: number) =>
  [page(on), firstUsage(first), lastUsage(last)].flat();

const mouse = (report: number, ...axes: number[][]) => [
  ...page(DESKTOP),
  ...usage(2),
  ...collection(
    1,
    id(report),
    usage(1),
    collection(
      0,
      [
        range(BUTTON, 1, BUTTONS),
        fields(BUTTONS, 1, 0, 1),
        input(VALUES),
        count(8 - BUTTONS),
        input(CONSTANT),
      ].flat(),
      [page(DESKTOP), usage(0x30), usage(0x31), ...axes].flat(),
    ),
  ),
];

export const DESCRIPTORS: Record<HidDevice, Uint8Array> = {
  // The boot keyboard's layout, which firmware reads without looking at this.
  keyboard: Uint8Array.from([
    ...page(DESKTOP),
    ...usage(6),
    ...collection(
      1,
      [
        range(KEYS, FIRST_MODIFIER, FIRST_MODIFIER + 7),
        fields(8, 1, 0, 1),
        input(VALUES),
        count(8),
        input(CONSTANT),
      ].flat(),
      [range(LEDS, 1, 5), count(5), output(VALUES), count(3), output(CONSTANT)].flat(),
      [range(KEYS, 0, FIRST_MODIFIER - 1), fields(MAX_KEYS, 8, 0, FIRST_MODIFIER - 1), input(ARRAY)].flat(),
    ),
  ]),
  // Two mice in one function, since a controller has few endpoints.
  pointer: Uint8Array.from([
    ...mouse(
      RELATIVE,
      [fields(2, 16, -FULL_SCALE, FULL_SCALE), input(CHANGES)].flat(),
      [usage(0x38), fields(1, 8, -127, 127), input(CHANGES)].flat(),
      [page(CONSUMER), usage(0x238), input(CHANGES)].flat(),
    ),
    ...mouse(ABSOLUTE, [fields(2, 16, 0, FULL_SCALE), input(VALUES), count(1), input(CONSTANT)].flat()),
  ]),
};

export interface Report {
  device: HidDevice;
  data: Uint8Array;
  /** Whether the report only sets the pointer's position, so that a later one may replace it. */
  replaceable?: boolean;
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
        return [{ ...this.pointer(ABSOLUTE, place), replaceable: true }];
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
    // Linux joins the two mice and ignores the second one's buttons, so the first does all the clicking.
    data.set([mouse, mouse === RELATIVE ? this.buttons : 0]);
    axes.forEach((value, at) =>
      data.writeInt16LE(clamp(Math.round(value), -FULL_SCALE, FULL_SCALE), 2 + 2 * at),
    );
    wheels.forEach((value, at) => data.writeInt8(clamp(Math.round(value), -127, 127), 6 + at));
    return { device: 'pointer', data };
  }
}
