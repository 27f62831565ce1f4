// Shortcuts by name, such as "Ctrl+Shift+T", and the keys that press them on a given host.
import { UsageError } from '../../../../model/errors.js';
import { shortcutKeyFor, type HostSystem, type Keymap, type Stroke } from '../../../../model/input/keymap.js';
import { USAGE_BY_NAME } from '../../../../model/input/keys.js';
import { bitOf, modifierOf, usageOf } from './key-report.js';

const EVERYWHERE = ['Ctrl+Alt+M', 'Ctrl+Alt+Enter', 'F11', 'Esc', 'Up', 'Tab', 'Left', 'Down', 'Right'];
const PC = ['Ctrl+Alt+Del', 'Alt+Tab', 'Alt+F4', 'Ctrl+T', 'Ctrl+W', 'Ctrl+N', 'Ctrl+Tab', 'Print Screen'];

/** Keys that a browser or its system keeps, or that a phone lacks. */
const USUAL: Record<HostSystem | 'unknown', string[]> = {
  windows: [...PC, 'Win', 'Win+L', 'Win+D', 'Ctrl+Shift+Esc'],
  linux: [...PC, 'Super', 'Super+L', 'Ctrl+Alt+T', 'Ctrl+Alt+F2'],
  macos: '⌘+Tab ⌘+Space ⌘+Option+Esc ⌘+T ⌘+W ⌘+N ⌘+Q ⌘+H Ctrl+⌘+Q Ctrl+Tab Ctrl+Up ⌘+Shift+5'.split(' '),
  unknown: [...PC, 'Win', 'Win+L', 'Ctrl+Shift+Esc', '⌘+Tab', '⌘+Space', '⌘+W', '⌘+Q'],
};

export const usualChords = (system: HostSystem | undefined): string[] => [
  ...USUAL[system ?? 'unknown'],
  ...EVERYWHERE,
];

/** What people call each key, besides the browser's own name for it. */
const NICKNAMES = {
  ControlLeft: 'ctrl control ⌃',
  ShiftLeft: 'shift ⇧',
  AltLeft: 'alt option opt ⌥',
  MetaLeft: 'win windows super meta cmd command ⌘',
  ControlRight: 'rightctrl',
  ShiftRight: 'rightshift',
  AltRight: 'altgr rightalt',
  Escape: 'esc',
  Delete: 'del',
  Insert: 'ins',
  Enter: 'return',
  PageUp: 'pgup',
  PageDown: 'pgdn',
  PrintScreen: 'prtsc sysrq',
  Pause: 'break',
  ContextMenu: 'menu',
  ArrowUp: 'up',
  ArrowDown: 'down',
  ArrowLeft: 'left',
  ArrowRight: 'right',
};

const USAGES = new Map([
  ...[...USAGE_BY_NAME].map(([name, usage]) => [name.toLowerCase(), usage] as const),
  ...Object.entries(NICKNAMES).flatMap(([name, others]) =>
    others.split(' ').map((other) => [other, usageOf(name)] as const),
  ),
]);

export interface Chord {
  modifiers: number;
  /** A usage, or a character, whose key depends on the host's layout. */
  key: number | string;
}

/** It throws for anything but some modifiers and one last key, with + between. */
export function parseChord(text: string): Chord {
  const names = text
    .replace(/\s/g, '')
    .normalize()
    .split(/(?<=[^+])\+/);
  const last = names.pop()!;
  let modifiers = 0;
  for (const name of names) {
    const usage = USAGES.get(name.toLowerCase()) ?? 0;
    if (!modifierOf(usage))
      throw new UsageError(
        `"${name}" is not Ctrl, Shift, Alt, AltGr, Win or Cmd. Only the last key may be another.`,
      );
    modifiers |= bitOf(usage);
  }
  if (last === '') throw new UsageError('Name the keys with + between them, as in Ctrl+Shift+T.');
  const key = USAGES.get(last.toLowerCase()) ?? ([...last].length === 1 ? last : undefined);
  if (key === undefined)
    throw new UsageError(
      `No key is called "${last}". Use one character, or a name such as F5, Del or PageUp.`,
    );
  return { modifiers, key };
}

/** It throws if the key is a character that the layout has on no key of its own. */
export function strokeOf({ modifiers, key }: Chord, keymap: Keymap | undefined): Stroke {
  if (typeof key === 'number') return { usage: key, modifiers };
  const found = keymap && shortcutKeyFor(key, keymap);
  if (!found) throw new UsageError(`The host's layout has no key for "${key}".`);
  return { usage: found.usage, modifiers: modifiers | found.modifiers };
}
