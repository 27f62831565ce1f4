/**
 * Goal: for each character, the keys that type it on the host's own system.
 *
 * xkeyboard-config is exact for Linux alone. Its third level has extras that Windows' layout of the same name lacks,
 * and some keys are dead on one system only. So Windows and macOS get their own recording where there is one, and
 * otherwise only the part of xkeyboard-config that national layouts share. A wrong key is worse than a refusal: it
 * spoils a password unseen, or is a shortcut.
 */
import {
  isMacVariant,
  SHIFT,
  type HostSystem,
  type Keymap,
  type KeyTable,
  type PackedStroke,
} from '../../model/input/keymap.js';
import { FIRST_MODIFIER, USAGE_BY_NAME } from '../../model/input/keys.js';
import { ROW_KEYS, ROW_MODIFIERS, type XkbLayout } from './table-format.js';
import { checkLayout, readTables, recordingOf, type Tables } from './tables.js';
import { costOf, FIRST_ALT_ROW, idOf, isUnsureKey, waysOf, type Way } from './ways.js';

/** More than a further press: `^` by its dead key and a space is on every system, and by AltGr often on Linux alone. */
const ALT_COST = 30;
const INHERITED_COST = 10;
/** On these, Caps Lock changes nothing but the letters, on every system. */
const CAPS_LOCK_FOR_LETTERS_ONLY = ['us', 'us(mac)', 'gb', 'gb(mac)'];

const isAscii = (character: string): boolean => character <= '~';
const needsAlt = ({ presses }: Way): boolean => presses.some(({ row }) => row >= FIRST_ALT_ROW);
/** An accent's own sign is not, since its key may be dead on one system only. */
const isBasic = (way: Way): boolean =>
  way.presses.length === 1 &&
  !needsAlt(way) &&
  !way.presses.some(isUnsureKey) &&
  !'^`~´¨'.includes(way.character);

function xkbWays({ xkb }: Tables, { uncomposed }: XkbLayout, places: number[]): Way[] {
  return waysOf({ rows: places.map((place) => xkb.rows[place]!), compose: xkb.compose, uncomposed });
}

/** The first of each character's ways, after a stable sort. */
function choose(ways: Way[], cost: (way: Way) => number = costOf): Map<string, Way> {
  const chosen = new Map<string, Way>();
  for (const way of ways.toSorted((a, b) => cost(a) - cost(b)))
    if (!chosen.has(way.character)) chosen.set(way.character, way);
  return chosen;
}

/** The ways that another system's layout of the same name is likely to have too. */
function likelyWays(tables: Tables, layout: XkbLayout, ways: Way[]): Map<string, Way> {
  const inherited = new Set(waysOf({ rows: tables.xkb.inherited, compose: {} }).map(idOf));
  function isLikely(way: Way): boolean {
    const { character, presses } = way;
    const ownLetter = layout.alphabet.includes(character.toLowerCase());
    if (presses.length === 1)
      return (
        !needsAlt(way) ||
        ownLetter ||
        /[ -~€]/.test(character) ||
        (character === '£' && !inherited.has(idOf(way)))
      );
    return (
      ownLetter ||
      /[\^`~]/.test(character) ||
      (presses.length === 2 && !needsAlt(way) && /['"À-ý]/.test(character))
    );
  }
  return choose(
    ways.filter(isLikely),
    (way) => costOf(way) + (needsAlt(way) ? ALT_COST + (inherited.has(idOf(way)) ? INHERITED_COST : 0) : 0),
  );
}

interface Choice {
  ways: Map<string, Way>;
  /** Whether the way is known to hold on the host. */
  isConfirmed: (way: Way) => boolean;
}

function chooseFor(tables: Tables, name: string, system: HostSystem | undefined): Choice {
  const layout = tables.xkb.layouts[name]!;
  const recording = recordingOf(tables, name, system ?? (isMacVariant(name) ? 'macos' : 'windows'));
  if (system && recording) return { ways: choose(waysOf(recording)), isConfirmed: () => true };
  const onLinux = xkbWays(tables, layout, layout.rows);
  if (system === 'linux') return { ways: choose(onLinux), isConfirmed: () => true };
  if (!recording) {
    // Option has little in common with a PC's AltGr.
    const usable =
      system === 'macos' && !isMacVariant(name) ? onLinux.filter((way) => !needsAlt(way)) : onLinux;
    return { ways: likelyWays(tables, layout, usable), isConfirmed: isBasic };
  }
  const ids = new Set(waysOf(recording).map(idOf));
  const isShared = (way: Way): boolean => ids.has(idOf(way));
  const ascii = [...likelyWays(tables, layout, onLinux)].filter(([character]) => isAscii(character));
  return { ways: new Map([...ascii, ...choose(onLinux.filter(isShared))]), isConfirmed: isShared };
}

function pack({ presses }: Way, system: HostSystem | undefined): PackedStroke[] {
  // Some of Apple's layouts give the right Option key rows of its own.
  const held = (name: string): string => (system === 'macos' && name === 'AltRight' ? 'AltLeft' : name);
  const bitOf = (name: string): number => 1 << (USAGE_BY_NAME.get(held(name))! - FIRST_MODIFIER);
  return presses.map(
    ({ row, key }) =>
      USAGE_BY_NAME.get(ROW_KEYS[key]!)! +
      256 * ROW_MODIFIERS[row]!.reduce((bits, name) => bits | bitOf(name), 0),
  );
}

/**
 * Nothing records which keys Caps Lock changes on Windows and macOS, and layouts differ: a French PC's changes the
 * digits. So only what is certain is typed under it, and it goes off for the rest.
 */
function certainUnderCapsLock(name: string, system: HostSystem | undefined, usual: Keymap['characters']) {
  return (character: string): PackedStroke[] => {
    const strokes = usual[character]!;
    if (character === ' ') return strokes;
    if (!/[a-z]/i.test(character))
      return isAscii(character) && CAPS_LOCK_FOR_LETTERS_ONLY.includes(name) ? strokes : [];
    const [small] = usual[character.toLowerCase()] ?? [];
    const [capital] = usual[character.toUpperCase()] ?? [];
    if (small === undefined || small >= 256 || capital !== small + 256 * SHIFT) return [];
    if (character === character.toUpperCase()) return [small];
    // Shift undoes Caps Lock on Windows, and not on macOS.
    return system === 'windows' ? [capital] : [];
  };
}

/** With no system, it keeps to what Linux shares with the system that the layout is made for. */
export function buildKeyTable(tables: Tables, name: string, system: HostSystem | undefined): KeyTable {
  checkLayout(tables, name, system);
  const layout = tables.xkb.layouts[name]!;
  const { ways, isConfirmed } = chooseFor(tables, name, system);
  const characters = Object.fromEntries([...ways].map(([character, way]) => [character, pack(way, system)]));
  const locked = system === 'linux' ? choose(xkbWays(tables, layout, layout.capsLockRows)) : undefined;
  const underCapsLock = locked
    ? (character: string) => (locked.has(character) ? pack(locked.get(character)!, system) : [])
    : certainUnderCapsLock(name, system, characters);
  const changed = [...ways.keys()]
    .map((character) => [character, underCapsLock(character)] as const)
    .filter(([character, strokes]) => strokes.join() !== characters[character]!.join());
  return {
    layout: name,
    characters,
    withCapsLock: Object.fromEntries(changed),
    hasCapsLockKey: layout.hasCapsLockKey,
    lacksTabKey: layout.lacksTabKey ?? false,
    unconfirmed: [...ways.values()].flatMap((way) => (isConfirmed(way) ? [] : way.character)).join(''),
  };
}

/** Reads the tables, which takes some milliseconds. */
export const loadKeymap = (layout: string, system: HostSystem): Keymap => ({
  ...buildKeyTable(readTables(), layout, system),
  system,
});
