// Writes config/layouts/xkb.json: what each key of each layout types, as libxkbcommon has it.
// Needs Debian's libxkbcommon0, libxkbregistry0, xkb-data, libx11-data and unicode-cldr-core.
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { FIRST_DEAD_KEY, NOTHING, ROW_KEYS, ROW_MODIFIERS } from '../../config/layouts/table-format.js';
import { USAGE_BY_LINUX_CODE, USAGE_BY_NAME } from '../../model/input/keys.js';
import { writeTable } from './write-table.js';
import { codePointOf, compile, compose, keysyms, listLayouts, usualKeysymOf } from './xkbcommon.js';

const CLDR = '/usr/share/unicode/cldr/common/main';
const CAPS_LOCK = 0xffe5;
const TAB = 0xff09;
/** Shift, and the shifts to the third and fifth levels. Any other modifier would make a shortcut. */
const LEVEL_SHIFTS = [0xffe1, 0xfe03, 0xfe11];
/** Polytonic Greek stacks three accents. */
const MAX_DEAD_KEYS = 3;
/** A layout is kept if it has this many letters of these scripts. */
const SCRIPTS = /[\p{Script=Latin}\p{Script=Greek}\p{Script=Cyrillic}]/gu;
const MIN_LETTERS = 20;

const linuxCode = (name) =>
  [...USAGE_BY_LINUX_CODE].find(([, usage]) => usage === USAGE_BY_NAME.get(name))[0];
const KEYS = ROW_KEYS.map(linuxCode);
const isDead = (keysym) => keysym >= 0xfe50 && keysym <= 0xfe93;
const isText = (text) => /^\P{C}$/u.test(text) && text === text.normalize();

function symbolOf(keysym) {
  const { state } = compose([keysym]);
  if (isDead(keysym))
    return state === 'composing' ? String.fromCodePoint(FIRST_DEAD_KEY + (keysym & 0xff)) : NOTHING;
  const character = String.fromCodePoint(codePointOf(keysym));
  return state === 'nothing' && isText(character) ? character : NOTHING;
}

/** The keysyms of each row. A row whose modifiers do not shift the level is empty. */
const levelsOf = (keymap, capsLock) =>
  ROW_MODIFIERS.map((names) => {
    const { modifiers, typed } = keysyms(keymap, { held: names.map(linuxCode), keys: KEYS, capsLock });
    return modifiers.every((keysym) => LEVEL_SHIFTS.includes(keysym)) ? typed : [];
  });

const keyIs = (keymap, name, keysym) =>
  [false, true].every(
    (capsLock) => keysyms(keymap, { held: [], keys: [linuxCode(name)], capsLock }).typed[0] === keysym,
  );

const rowOf = (level) => level.map(symbolOf).join('');

/** Where a character has two keysyms, only the usual one stays, since the compose table knows that one. */
function withoutDoubles(states) {
  const all = new Set(states.flat(2));
  const isDouble = (keysym) => {
    const usual = usualKeysymOf(symbolOf(keysym));
    return usual !== keysym && all.has(usual);
  };
  return states.map((levels) =>
    levels.map((level) => level.map((keysym) => (isDouble(keysym) ? 0 : keysym))),
  );
}

function alphabetOf(languages) {
  const letters = languages.flatMap((language) => {
    const file = `${CLDR}/${new Intl.Locale(language).language}.xml`;
    const listed = existsSync(file) && /<exemplarCharacters>(.*?)</.exec(readFileSync(file, 'utf8'))?.[1];
    return (listed || '').match(SCRIPTS) ?? [];
  });
  return [...new Set(letters)].filter((letter) => letter > '\x7f').join('');
}

/** Follows every run of dead keys that the compose table knows, and tries each character after it. */
function composeTable(deadKeys, characters, run = []) {
  const entries = deadKeys
    .map((dead) => [...run, dead])
    .filter((longer) => longer.length <= MAX_DEAD_KEYS && compose(longer).state === 'composing')
    .flatMap((longer) => composeTable(deadKeys, characters, longer));
  if (run.length === 0) return entries;
  const pairs = [...characters.map(usualKeysymOf), ...deadKeys]
    .map((keysym) => [keysym, compose([...run, keysym]).text])
    .filter(([, text]) => isText(text))
    .map(([keysym, text]) => symbolOf(keysym) + text);
  return pairs.length > 0 ? [[rowOf(run), pairs.join('')], ...entries] : entries;
}

if (!existsSync(CLDR)) throw new Error('This needs the alphabets of unicode-cldr-core.');
const rows = [];
const placeOf = (row) => (rows.includes(row) ? rows.indexOf(row) : rows.push(row) - 1);
const layouts = {};
const seen = new Set();
const listed = listLayouts();
for (const each of listed) {
  const keymap = compile(each);
  if (!keymap) continue;
  const [plain, locked] = withoutDoubles([levelsOf(keymap, false), levelsOf(keymap, true)]);
  if (new Set(plain.map(rowOf).join('').match(SCRIPTS)).size < MIN_LETTERS) continue;
  const all = [...new Set([...plain, ...locked].flat())].filter((keysym) => symbolOf(keysym) !== NOTHING);
  for (const keysym of all) seen.add(keysym);
  const parent = listed.find(({ layout, variant }) => layout === each.layout && !variant);
  layouts[each.variant ? `${each.layout}(${each.variant})` : each.layout] = {
    description: each.description,
    rows: plain.map(rowOf).map(placeOf),
    capsLockRows: locked.map(rowOf).map(placeOf),
    hasCapsLockKey: keyIs(keymap, 'CapsLock', CAPS_LOCK),
    lacksTabKey: keyIs(keymap, 'Tab', TAB) ? undefined : true,
    alphabet: alphabetOf(each.languages.length > 0 ? each.languages : (parent?.languages ?? [])),
    uncomposed: rowOf(all.filter((keysym) => !isDead(keysym) && usualKeysymOf(symbolOf(keysym)) !== keysym)),
  };
}

const used = [...seen].sort((a, b) => a - b);
const characters = [...new Set(used.filter((keysym) => !isDead(keysym)).map(symbolOf))];
const packages = ['xkb-data', 'libx11-data', 'unicode-cldr-core'];
const withAltGr = { layout: 'latin+level3(ralt_switch)', variant: '' };
writeTable('xkb.json', {
  source: execFileSync('dpkg-query', ['-W', '-f=${Package} ${Version}; ', ...packages]) + 'see NOTICE',
  layouts,
  rows,
  compose: Object.fromEntries(composeTable(used.filter(isDead), characters)),
  inherited: levelsOf(compile(withAltGr), false).map(rowOf),
});
console.log(`Wrote ${Object.keys(layouts).length} of ${listed.length} layouts.`);
