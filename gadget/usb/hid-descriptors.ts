// The keyboard and the two mice as the host sees them.
import { FIRST_MODIFIER } from '../../model/input/keys.js';
import { BUTTONS, FULL_SCALE, MAX_KEYS, type Mouse } from '../hid-reports.js';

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

const mouse = (axes: number[]) => [
  ...page(DESKTOP),
  ...usage(2),
  ...collection(
    1,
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
      [page(DESKTOP), usage(0x30), usage(0x31), axes].flat(),
      [usage(0x38), fields(1, 8, -127, 127), input(CHANGES)].flat(),
      [page(CONSUMER), usage(0x238), input(CHANGES)].flat(),
    ),
  ),
];

export const DESCRIPTORS: Record<'keyboard' | Mouse, Uint8Array> = {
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
  // Each is a function of its own, since macOS loses clicks when two mice of one interface have buttons.
  absolute: Uint8Array.from(mouse([fields(2, 16, 0, FULL_SCALE), input(VALUES)].flat())),
  relative: Uint8Array.from(mouse([fields(2, 16, -FULL_SCALE, FULL_SCALE), input(CHANGES)].flat())),
};
