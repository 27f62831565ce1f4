// Which keys type a character, on a host with a given layout and system.
import { USAGE_BY_NAME } from './keys.js';

export const HOST_SYSTEMS = ['windows', 'macos', 'linux'] as const;
export type HostSystem = (typeof HOST_SYSTEMS)[number];

export const SYSTEM_NAMES: Record<HostSystem, string> = {
  windows: 'Windows',
  macos: 'macOS',
  linux: 'Linux',
};

/** One key, pressed and let go while some modifiers are held. */
export interface Stroke {
  usage: number;
  /** The first byte of a keyboard report. */
  modifiers: number;
}

/** A stroke as one number: its usage, plus 256 times its modifiers. */
export type PackedStroke = number;

/** Plain JSON, so that the relay can hand it to a page. */
export interface KeyTable {
  /** xkeyboard-config's name, such as `fr` or `de(mac)`. */
  layout: string;
  /** The strokes of each character while Caps Lock is off. A dead key comes first. */
  characters: Record<string, PackedStroke[]>;
  /** The characters whose strokes differ while Caps Lock is on. No strokes means that it has to go off first. */
  withCapsLock: Record<string, PackedStroke[]>;
  /** False where the Caps Lock key has another job, as Backspace in Colemak. */
  hasCapsLockKey: boolean;
  /** In a few layouts the Tab key is Escape. */
  lacksTabKey?: boolean;
  /** The characters whose keys are Linux's, and which the host's own system may have elsewhere. */
  unconfirmed?: string;
}

export interface Keymap extends KeyTable {
  system: HostSystem;
}

export interface LayoutEntry {
  name: string;
  description: string;
}

/** The host's keyboard, as the relay keeps it. */
export interface HostKeyboard {
  layout: string;
  system: HostSystem;
  keymap: Keymap;
}

export const SHIFT = 0x02;
export const CAPS_LOCK: Stroke = { usage: USAGE_BY_NAME.get('CapsLock')!, modifiers: 0 };

const BLANKS = new Map([
  ['\n', 'Enter'],
  ['\t', 'Tab'],
]);
const US_PUNCTUATION = new Map(
  'Minus Equal BracketLeft BracketRight Backslash Semicolon Quote Backquote Comma Period Slash'
    .split(' ')
    .map((name, at) => ["-=[]\\;'`,./"[at]!, name]),
);

export const isMacVariant = (layout: string): boolean => /[(_-]mac(OS)?[)_]/.test(layout);

export const unpack = (packed: PackedStroke): Stroke => ({ usage: packed & 0xff, modifiers: packed >> 8 });

const plainKey = (name: string | undefined): Stroke | undefined =>
  name === undefined ? undefined : { usage: USAGE_BY_NAME.get(name)!, modifiers: 0 };

const lookUp = (table: Keymap['characters'], character: string): Stroke[] | undefined =>
  Object.hasOwn(table, character) ? table[character]!.map(unpack) : undefined;

/**
 * Undefined if the host cannot type the character, which is one code point in composed form (NFC).
 * Where Caps Lock leaves no way to it, as for small letters on macOS, the first and last strokes are `CAPS_LOCK`.
 */
export function strokesFor(character: string, keymap: KeyTable, capsLock: boolean): Stroke[] | undefined {
  const blank = plainKey(BLANKS.get(character));
  if (blank) return character === '\t' && keymap.lacksTabKey ? undefined : [blank];
  const usual = lookUp(keymap.characters, character);
  if (!usual || !capsLock) return usual;
  const locked = lookUp(keymap.withCapsLock, character) ?? usual;
  if (locked.length > 0) return locked;
  return keymap.hasCapsLockKey ? [CAPS_LOCK, ...usual, CAPS_LOCK] : undefined;
}

/**
 * The key to press with Ctrl, Alt or Command for a shortcut that is named after a character, in either case.
 * `modifiers` is Shift for a sign that needs it, as `/` on a German host, and otherwise 0.
 */
export function shortcutKeyFor(character: string, keymap: Keymap): Stroke | undefined {
  const small = character.toLowerCase();
  const [stroke, second] = lookUp(keymap.characters, small) ?? [];
  const direct = second ? undefined : stroke;
  if (direct?.modifiers === 0) return direct;
  // Systems give a layout without some Latin letter that letter's US position.
  if (/^[a-z]$/.test(small)) return plainKey(`Key${small.toUpperCase()}`);
  // A French digit needs Shift in text, but not in a shortcut.
  if (/^\d$/.test(small)) return plainKey(`Digit${small}`);
  if (direct?.modifiers === SHIFT) return direct;
  const latin = lookUp(keymap.characters, 'e')?.[0]?.modifiers === 0;
  return latin ? undefined : plainKey(US_PUNCTUATION.get(small));
}
