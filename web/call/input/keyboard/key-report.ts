// What a browser says about a key, as plain data, and which key that really is.
import { FIRST_MODIFIER, USAGE_BY_NAME } from '../../../../model/input/keys.js';

/** The person's own system. `apple` is macOS and iOS, and `other` is Linux, ChromeOS and Android. */
export type OwnSystem = 'apple' | 'windows' | 'other';

/** Takes `navigator.platform`. */
export function systemOf(platform: string): OwnSystem {
  if (/^(Mac|iP)/i.test(platform)) return 'apple';
  return /^Win/i.test(platform) ? 'windows' : 'other';
}

/** The names that `getModifierState` knows them by. */
export const FLAGS = ['Control', 'Shift', 'Alt', 'Meta', 'AltGraph', 'CapsLock', 'NumLock'] as const;
export type Flags = ReadonlySet<(typeof FLAGS)[number]>;

export interface KeyReport {
  down: boolean;
  /** The key's position. */
  code: string;
  /** What it means in the person's layout. */
  key: string;
  repeat: boolean;
  flags: Flags;
  atMs: number;
}

/** In the order of their usages. */
export const MODIFIERS = ['Control', 'Shift', 'Alt', 'Meta'] as const;
export type Modifier = (typeof MODIFIERS)[number];

export const usageOf = (name: string): number => USAGE_BY_NAME.get(name)!;
export const modifierOf = (usage: number): Modifier | undefined =>
  usage < FIRST_MODIFIER ? undefined : MODIFIERS[(usage - FIRST_MODIFIER) % 4];
/** A modifier's bit in a keyboard report. */
export const bitOf = (usage: number): number => 1 << (usage - FIRST_MODIFIER);

/** Whether a `key` is text. Names such as `Enter` are words that begin with a capital. */
export const isText = (key: string): boolean => !/^([A-Z][A-Za-z\d]+)?$|\p{Cc}/u.test(key);

/** Names of older Firefox releases, and of the few positions that HID has under another name. */
const OTHER_CODES = new Map([
  ['OSLeft', 'MetaLeft'],
  ['OSRight', 'MetaRight'],
  ['VolumeMute', 'AudioVolumeMute'],
  ['VolumeUp', 'AudioVolumeUp'],
  ['VolumeDown', 'AudioVolumeDown'],
  ['NumpadStar', 'NumpadMultiply'],
  ['Katakana', 'Lang3'],
  ['Hiragana', 'Lang4'],
]);

/** Keys whose meaning counts wherever they are. A Korean layout has these on right Alt and right Ctrl. */
const BY_MEANING = new Map([
  ['HangulMode', 'Lang1'],
  ['HanjaMode', 'Lang2'],
  ['Escape', 'Escape'],
  ['Backspace', 'Backspace'],
  ['CapsLock', 'CapsLock'],
]);

/** The position of a key that means a modifier. People move these, most often Ctrl to Caps Lock. */
function modifierCode({ code, key, flags }: KeyReport): string | undefined {
  // Chromium on Linux calls Alt "Meta" while Shift is down.
  if (key === 'Meta' && code.startsWith('Alt') && !flags.has('Meta') && flags.has('Shift')) return code;
  if (!MODIFIERS.some((name) => name === key)) return undefined;
  // Under Microsoft's input methods right Shift has no code.
  const right = code.endsWith('Right') || (key === 'Shift' && code === '');
  return key + (right ? 'Right' : 'Left');
}

/**
 * On Apple's ISO keyboards, the key left of 1 and the one right of left Shift come under each other's codes, in some
 * browsers and with some keyboards. What they type tells them apart.
 */
function appleIsoCode({ code, key }: KeyReport): string | undefined {
  if (code === 'Backquote' && /^[<>§±]$/.test(key)) return 'IntlBackslash';
  if (code === 'IntlBackslash' && /^([`~^°@#ºª]|Dead)$/.test(key)) return 'Backquote';
  return undefined;
}

/** Undefined for a key that HID's keyboard does not have, and for text that came from no key. */
export function identify(report: KeyReport, system: OwnSystem): number | undefined {
  const { code, key, flags } = report;
  // Windows lets go of Shift around Shift with a digit of the number pad, so the host would type the digit.
  const moves = system === 'windows' && flags.has('NumLock') && /^Numpad(\d|Decimal)$/.test(code);
  const names = [
    modifierCode(report),
    BY_MEANING.get(key),
    system === 'apple' ? appleIsoCode(report) : undefined,
    moves ? key : undefined,
    OTHER_CODES.get(code) ?? code,
    key,
  ];
  return names.map((name) => USAGE_BY_NAME.get(name ?? '')).find((usage) => usage !== undefined);
}
