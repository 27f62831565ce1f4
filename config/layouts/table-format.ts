// The form of the two generated tables. scripts/layouts/ writes them, and tables.ts reads them.

/** A row has one code point for each of these keys. Where several keys type a character, the earlier is chosen. */
export const ROW_KEYS = [
  ...[...'ABCDEFGHIJKLMNOPQRSTUVWXYZ'].map((letter) => `Key${letter}`),
  ...[...'1234567890'].map((digit) => `Digit${digit}`),
  ...'Minus Equal BracketLeft BracketRight Semicolon Quote Comma Period Slash Backslash Space'.split(' '),
  ...'Backquote IntlBackslash IntlRo IntlYen'.split(' '),
];

/** The keys that are held for each row, in the order of a report's bits. Canada's layout has a level on right Ctrl. */
export const ROW_MODIFIERS = [
  [],
  ['ShiftLeft'],
  ['AltRight'],
  ['ShiftLeft', 'AltRight'],
  ['ControlRight'],
  ['ShiftLeft', 'ControlRight'],
];

/** In a row, a key that types nothing. */
export const NOTHING = '\x7f';

/** In a row, a dead key is a private code point from this one on. */
export const FIRST_DEAD_KEY = 0xf0000;

/** What the keys of one layout type on one system. */
export interface Board {
  /** In the order of `ROW_MODIFIERS`. */
  rows: string[];
  /** For each run of dead keys, pairs of code points: the key that follows, and what comes out. */
  compose: Record<string, string>;
  /** Characters that it has under a keysym which the compose table does not know. */
  uncomposed?: string;
}

export interface XkbLayout {
  description: string;
  /** Places in `XkbTable.rows`, since many layouts share a row. */
  rows: number[];
  capsLockRows: number[];
  hasCapsLockKey: boolean;
  lacksTabKey?: true;
  /** The small letters beyond ASCII that its languages need. */
  alphabet: string;
  uncomposed: string;
}

export interface XkbTable {
  source: string;
  layouts: Record<string, XkbLayout>;
  rows: string[];
  compose: Board['compose'];
  /** The rows of `latin`, which most layouts build on. They hold the extras that only Linux has. */
  inherited: string[];
}

/** A layout of Windows or macOS, as it was recorded there. */
export interface RecordedBoard extends Board {
  /** That system's own name for it. */
  name: string;
  /** xkeyboard-config's names for it. */
  layouts: string[];
}

export interface RecordedTable {
  source: string;
  windows: RecordedBoard[];
  macos: RecordedBoard[];
}
