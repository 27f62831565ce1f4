// Every way in which a board types each character.
import { FIRST_DEAD_KEY, NOTHING, ROW_KEYS, type Board } from './table-format.js';

/** A key, by its place in `ROW_KEYS`, with the modifiers of a row. */
export interface Press {
  row: number;
  key: number;
}

export interface Way {
  character: string;
  /** Dead keys first. */
  presses: Press[];
}

/** Rows from here on need AltGr, or Option on a Mac. */
export const FIRST_ALT_ROW = 2;
const FIRST_UNSURE_KEY = ROW_KEYS.indexOf('Backquote');
const PRESS_COST = 20;
const UNSURE_KEY_COST = 8;

/** Hosts differ most in these keys: a Mac may swap two of them, and many layouts leave the others out. */
export const isUnsureKey = ({ key }: Press): boolean => key >= FIRST_UNSURE_KEY;

/** The same for two ways that press the same keys for the same character. */
export const idOf = ({ character, presses }: Way): string =>
  `${character}${presses.map(({ row, key }) => ` ${row}:${key}`).join('')}`;

/** Fewer presses come first, then keys that every host agrees on, then fewer modifiers. */
export const costOf = ({ presses }: Way): number =>
  presses.reduce(
    (sum, press) => sum + PRESS_COST + press.row + (isUnsureKey(press) ? UNSURE_KEY_COST : 0),
    0,
  );

export function waysOf({ rows, compose, uncomposed = '' }: Board): Way[] {
  const places = new Map<string, Press[]>();
  for (const [row, symbols] of rows.entries())
    for (const [key, symbol] of [...symbols].entries())
      if (symbol !== NOTHING) places.set(symbol, [...(places.get(symbol) ?? []), { row, key }]);
  const spell = (symbols: string[]): Press[][] =>
    symbols.reduce<Press[][]>(
      (starts, symbol) =>
        starts.flatMap((start) => (places.get(symbol) ?? []).map((press) => [...start, press])),
      [[]],
    );

  const ways: Way[] = [];
  const add = (character: string, symbols: string[]) =>
    ways.push(...spell(symbols).map((presses) => ({ character, presses })));
  for (const symbol of places.keys()) if (symbol.codePointAt(0)! < FIRST_DEAD_KEY) add(symbol, [symbol]);
  for (const [run, pairs] of Object.entries(compose)) {
    if (![...run].every((dead) => places.has(dead))) continue;
    for (const [, next, made] of pairs.matchAll(/(.)(.)/gsu))
      if (!uncomposed.includes(next!)) add(made!, [...run, next!]);
  }
  return ways;
}
