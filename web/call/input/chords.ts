// Presses that the page makes on the user's behalf.
import { FIRST_MODIFIER, USAGE_BY_NAME } from '../../../model/input/keys.js';
import { planPaste } from '../../../model/input/layouts.js';
import type { Input } from '../../../model/seat.js';

/** Keys that a browser or its system keeps, or that a phone lacks. */
export const CHORDS = {
  'Ctrl+Alt+Del': 'ControlLeft AltLeft Delete',
  'Alt+Tab': 'AltLeft Tab',
  'Alt+F4': 'AltLeft F4',
  'Win or ⌘': 'MetaLeft',
  'Win+L': 'MetaLeft KeyL',
  'Ctrl+Shift+Esc': 'ControlLeft ShiftLeft Escape',
  'Ctrl+T': 'ControlLeft KeyT',
  'Ctrl+W': 'ControlLeft KeyW',
  'Ctrl+N': 'ControlLeft KeyN',
  'Ctrl+Tab': 'ControlLeft Tab',
  '⌘+Tab': 'MetaLeft Tab',
  '⌘+Space': 'MetaLeft Space',
  '⌘+W': 'MetaLeft KeyW',
  '⌘+Q': 'MetaLeft KeyQ',
  'Ctrl+Alt+M': 'ControlLeft AltLeft KeyM',
  'Ctrl+Alt+Enter': 'ControlLeft AltLeft Enter',
  'Print Screen': 'PrintScreen',
  F11: 'F11',
  Esc: 'Escape',
  Up: 'ArrowUp',
  Tab: 'Tab',
  Left: 'ArrowLeft',
  Down: 'ArrowDown',
  Right: 'ArrowRight',
};

/** Down in order, and up in reverse. */
const press = (codes: number[]): Input[] => [
  ...codes.map((code) => ({ kind: 'key' as const, code, down: true })),
  ...[...codes].reverse().map((code) => ({ kind: 'key' as const, code, down: false })),
];

/** It throws unless the layout can type the whole text. */
export const typing = (text: string, layout: string): Input[] =>
  planPaste(text, layout)
    .flat()
    .flatMap(({ usage, modifiers }) => {
      const bits = [0, 1, 2, 3, 4, 5, 6, 7].filter((bit) => modifiers & (1 << bit));
      return press([...bits.map((bit) => FIRST_MODIFIER + bit), usage]);
    });

/** `names` are a browser's names for keys, with spaces between. */
export const chord = (names: string): Input[] =>
  press(names.split(' ').map((name) => USAGE_BY_NAME.get(name)!));
