// Reads the generated tables. Nothing here keeps them, so a relay holds only the keymap that it uses.
import { readFileSync } from 'node:fs';
import { UsageError } from '../../model/errors.js';
import type { HostSystem, LayoutEntry } from '../../model/input/keymap.js';
import { suggest } from '../settings/suggest.js';
import type { RecordedBoard, RecordedTable, XkbTable } from './table-format.js';

export interface Tables {
  xkb: XkbTable;
  recorded: RecordedTable;
}

/** A Mac has a layout like each of these. Of any other that has a Mac variant, it has only that variant. */
const ALSO_ON_A_MAC = ['us', 'gb', 'fr', 'ru', 'ua', 'it'];
/** What people call a layout, where xkeyboard-config has another name and its descriptions do not tell. */
const OTHER_NAMES: Record<string, string> = {
  uk: 'gb',
  en: 'us',
  sv: 'se',
  da: 'dk',
  cs: 'cz',
  el: 'gr',
  ja: 'jp',
};

const read = (name: string): unknown => JSON.parse(readFileSync(new URL(name, import.meta.url), 'utf8'));

export const readTables = (): Tables => ({
  xkb: read('xkb.json') as XkbTable,
  recorded: read('recorded.json') as RecordedTable,
});

export const recordingOf = (
  { recorded }: Tables,
  layout: string,
  system: HostSystem,
): RecordedBoard | undefined =>
  system === 'linux' ? undefined : recorded[system].find(({ layouts }) => layouts.includes(layout));

export const listLayouts = ({ xkb }: Tables): LayoutEntry[] =>
  Object.entries(xkb.layouts)
    .map(([name, { description }]) => ({ name, description }))
    .sort((a, b) => a.description.localeCompare(b.description, 'en'));

function suggestion({ xkb }: Tables, given: string): string {
  const small = given.toLowerCase();
  const meant =
    (Object.hasOwn(OTHER_NAMES, small) ? OTHER_NAMES[small] : undefined) ??
    Object.entries(xkb.layouts).find(([, { description }]) => description.toLowerCase() === small)?.[0];
  return meant
    ? ` Did you mean "${meant}"?`
    : suggest(small.replace(/^([a-z]+)[-_: ](.+)/, '$1($2)'), Object.keys(xkb.layouts));
}

/** Throws unless a host with that system can have the layout. */
export function checkLayout(tables: Tables, layout: string, system: HostSystem | undefined): void {
  const { layouts } = tables.xkb;
  if (!Object.hasOwn(layouts, layout))
    throw new UsageError(
      `There is no such layout.${suggestion(tables, layout)} "farcam layout --list" names them all.`,
    );
  const forMac = { ch: 'ch(de_mac)', 'ch(fr)': 'ch(fr_mac)' }[layout] ?? `${layout}(mac)`;
  if (system === 'macos' && Object.hasOwn(layouts, forMac) && !ALSO_ON_A_MAC.includes(layout))
    throw new UsageError(
      `${layout} is a PC's layout, and a Mac has signs such as @ on other keys. Did you mean "${forMac}"?`,
    );
}
