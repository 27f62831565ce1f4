// Makes a text ready to be typed: its characters, those that the host lacks, and plain forms for them.
import { UsageError } from '../errors.js';
import { MAX_PASTE_CHARACTERS } from '../seat.js';
import { strokesFor, type KeyTable } from './keymap.js';

const MAX_NAMED = 30;

export const HOW_TO_SET_IT =
  'Set it once, as in "farcam layout fr windows" or under Keys in the call page, or give --layout.';
export const NO_LAYOUT = `The host's keyboard layout is not set, so nothing was typed. ${HOW_TO_SET_IT}`;

/** What word processors and web pages put in place of plain characters. */
const PLAIN_FORMS: [RegExp, string | ((character: string) => string)][] = [
  [/[‘’‚‛′ʼ‹›]/, "'"],
  [/[“”„‟″«»]/, '"'],
  [/[‐‑‒–−⁃]/, '-'],
  [/[—―]/, '--'],
  [/…/, '...'],
  [/[•◦▪●]/, '*'],
  [/×/, 'x'],
  [/⁄/, '/'],
  [/→/, '->'],
  [/←/, '<-'],
  [/©/, '(c)'],
  [/®/, '(R)'],
  [/™/, '(TM)'],
  [/\p{Zs}/u, ' '],
  [/[\v\f\u0085\u2028\u2029]/, '\n'],
  // Soft hyphens, marks of direction, and spaces of no width.
  [/\p{Cf}/u, ''],
  // Ligatures, and full-width ASCII.
  [/[\ufb00-\ufb06\uff01-\uff5e]/, (character) => character.normalize('NFKC')],
];

/** Composed, with one kind of line end. It throws if there are too many. */
export function charactersOf(text: string): string[] {
  const tooLong = new UsageError(
    `At most ${MAX_PASTE_CHARACTERS} characters can be pasted at once. Nothing was typed.`,
  );
  if (text.length > 4 * MAX_PASTE_CHARACTERS) throw tooLong;
  const characters = [
    ...text
      .replace(/^\uFEFF/, '')
      .replace(/\r\n?/g, '\n')
      .normalize(),
  ];
  if (characters.length > MAX_PASTE_CHARACTERS) throw tooLong;
  return characters;
}

/** Each character that the host cannot type, once. */
export const missingFrom = (characters: string[], table: KeyTable, capsLock = false): string[] =>
  [...new Set(characters)].filter((character) => !strokesFor(character, table, capsLock));

/** Replaces only what the host cannot type, and only by what it can. */
export function withPlainForms(text: string, table: KeyTable): string {
  function plain(character: string): string {
    if (strokesFor(character, table, false)) return character;
    const form = PLAIN_FORMS.find(([pattern]) => pattern.test(character))?.[1] ?? character;
    const replacement = typeof form === 'string' ? form : form(character);
    return missingFrom([...replacement], table).length === 0 ? replacement : character;
  }
  return charactersOf(text).map(plain).join('');
}

const named = (character: string): string =>
  `${/\p{C}|\p{Z}/u.test(character) ? '' : `"${character}" `}U+${character.codePointAt(0)!.toString(16).toUpperCase().padStart(4, '0')}`;

export function cannotType(missing: string[], { layout }: KeyTable): string {
  const more = missing.length > MAX_NAMED ? ` and ${missing.length - MAX_NAMED} more` : '';
  return `The ${layout} layout cannot type ${missing.slice(0, MAX_NAMED).map(named).join(', ')}${more}. Nothing was typed.`;
}

/** The text's characters. It throws unless the host can type them all. */
export function checkPaste(text: string, table: KeyTable): string[] {
  const characters = charactersOf(text);
  const missing = missingFrom(characters, table);
  if (missing.length > 0) throw new UsageError(cannotType(missing, table));
  return characters;
}

/** How many of the characters are typed by keys that are known only from Linux. */
export const countUnconfirmed = (characters: string[], { unconfirmed = '' }: KeyTable): number =>
  characters.filter((character) => unconfirmed.includes(character)).length;
