// The stand-in host's keyboard and mouse. It reads the same reports as a real host, with the US layout.
import type { Desktop } from '../media/drawn/desktop.js';
import { CAPS_LOCK } from '../model/input/keymap.js';
import { USAGE_BY_NAME } from '../model/input/keys.js';
import type { Size } from '../model/media.js';
import type { HidOutput } from '../model/seat.js';
import { ABSOLUTE, FULL_SCALE } from './hid-reports.js';

/** In the order of a report's bits. The right-hand keys follow in the same order. */
const MODIFIERS = ['Ctrl', 'Shift', 'Alt', 'Meta'];
const SHIFT = 1 << MODIFIERS.indexOf('Shift');
const BUTTONS = ['Left', 'Right', 'Middle', 'Back', 'Forward'];

export const DESKTOP_KEYBOARD = { layout: 'us', system: 'linux' } as const;

const KEY_A = USAGE_BY_NAME.get('KeyA')!;
/** What the keys type from A on, in the order of their usages, without Shift and with it. */
const PLAIN = "abcdefghijklmnopqrstuvwxyz1234567890\n\0\b\0 -=[]\\\\;'`,./";
const SHIFTED = 'ABCDEFGHIJKLMNOPQRSTUVWXYZ!@#$%^&*()\n\0\b\0 _+{}||:"~<>?';

function typedBy(usage: number, modifiers: number, capsLock: boolean): string | undefined {
  const plain = PLAIN[usage - KEY_A];
  if (!plain || plain === '\0' || modifiers & ~SHIFT) return undefined;
  const inverted = capsLock && /[a-z]/.test(plain);
  return (modifiers === SHIFT) === inverted ? plain : SHIFTED[usage - KEY_A];
}

function nameOf(usage: number): string {
  const name = [...USAGE_BY_NAME].find(([, each]) => each === usage)?.[0];
  return name?.replace(/^(Key|Digit)/, '') ?? `key ${usage}`;
}

export function desktopHid(desktop: Desktop, screen: Size): HidOutput {
  let capsLock = false;
  let held = { keys: [] as number[], modifiers: 0, buttons: 0 };

  function keyboard([sides = 0, , ...keys]: Uint8Array): void {
    const modifiers = (sides | (sides >> MODIFIERS.length)) & ((1 << MODIFIERS.length) - 1);
    const names = MODIFIERS.filter((_, bit) => modifiers & (1 << bit));
    if (modifiers & ~held.modifiers) desktop.report(names.join('+'));
    for (const usage of keys.filter((key) => key !== 0 && !held.keys.includes(key))) {
      if (usage === CAPS_LOCK.usage) capsLock = !capsLock;
      desktop.key([...names, nameOf(usage)].join('+'), typedBy(usage, modifiers, capsLock));
    }
    held = { ...held, keys, modifiers };
  }

  function pointer(report: Buffer): void {
    const x = report.readInt16LE(2);
    const y = report.readInt16LE(4);
    if (report[0] === ABSOLUTE) return desktop.point(x / FULL_SCALE, y / FULL_SCALE);
    if (x || y) desktop.point(desktop.pointer.x + x / screen.width, desktop.pointer.y + y / screen.height);
    const up = report.readInt8(6);
    const right = report.readInt8(7);
    if (up) desktop.report(up > 0 ? 'Scroll up' : 'Scroll down');
    else if (right) desktop.report(right > 0 ? 'Scroll right' : 'Scroll left');
    const buttons = report.readUInt8(1);
    const pressed = BUTTONS.find((_, bit) => buttons & ~held.buttons & (1 << bit));
    if (pressed) desktop.press(`${pressed} button`);
    else if (held.buttons && !buttons) desktop.release();
    held = { ...held, buttons };
  }

  return {
    open: () => Promise.resolve(),
    get capsLock() {
      return capsLock;
    },
    write(device, report) {
      if (device === 'keyboard') keyboard(report);
      else pointer(Buffer.from(report));
      return 'written';
    },
    close: () => Promise.resolve(),
  };
}
