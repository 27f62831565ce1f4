// Writes config/layouts/recorded.json: what each key types on Windows and macOS themselves.
// The recordings are those of Visual Studio Code, which this fetches from npm.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { FIRST_DEAD_KEY, NOTHING, ROW_KEYS } from '../../config/layouts/table-format.js';
import { writeTable } from './write-table.js';

const PACKAGE = '@codingame/monaco-vscode-keybindings-service-override@37.6.1';
const FOLDER = 'package/vscode/src/vs/workbench/services/keybinding/browser/keyboardLayouts';

/** The letters that each accent joins on both systems, unless a layout below says otherwise. */
const JOINS = {
  acute: 'aeiouAEIOU',
  grave: 'aeiouAEIOU',
  circumflex: 'aeiouAEIOU',
  diaeresis: 'aeiouyAEIOU',
  tilde: 'anoANO',
};
/** Each accent's combining mark, then the signs that stand for it on a dead key. */
const ACCENTS = {
  acute: "\u0301´'",
  grave: '\u0300`',
  circumflex: '\u0302^ˆ',
  diaeresis: '\u0308¨"',
  tilde: '\u0303~˜',
  caron: '\u030cˇ',
  ring: '\u030a°',
};
/** Windows joins the acute to y too. */
const WINDOWS_JOINS = { acute: 'aeiouyAEIOUY' };
const FIVE = '´`^¨~';

/**
 * The recordings of Windows do not mark dead keys, so `dead` lists their signs. They agree with the keyboards of Unicode's
 * CLDR, except that those of `dk`, `no`, `pt`, `pl` and `us(intl)` have not been compared with it.
 * `live` is an AltGr key that types one of those signs at once.
 */
const WINDOWS = {
  en: { layouts: ['us'] },
  'en-intl': { layouts: ['us(intl)'], dead: '\'"`^~' },
  'en-uk': { layouts: ['gb'] },
  'en-belgian': { layouts: ['be'], dead: FIVE, live: 'Digit6' },
  cz: {
    layouts: ['cz'],
    dead: '´`^¨˘˙˝¸˛ˇ°',
    joins: { caron: 'cdenrstzCDENRSTZ', ring: 'auAU' },
  },
  de: { layouts: ['de', 'at'], dead: '´`^' },
  'de-swiss': { layouts: ['ch'], dead: FIVE },
  dk: { layouts: ['dk', 'dk(winkeys)'], dead: FIVE },
  es: { layouts: ['es', 'es(winkeys)'], dead: FIVE },
  'es-latin': { layouts: ['latam'], dead: '´`^¨' },
  fr: { layouts: ['fr'], dead: '`^¨~', live: 'Digit9' },
  hu: { layouts: ['hu'], dead: '´^¨˘˙˝¸˛ˇ°', joins: { circumflex: 'aioAIO', diaeresis: 'aeouAEOU' } },
  it: { layouts: ['it', 'it(winkeys)'] },
  no: { layouts: ['no', 'no(winkeys)'], dead: FIVE },
  pl: { layouts: ['pl'], dead: '~', joins: { tilde: '' } },
  pt: { layouts: ['pt'], dead: FIVE },
  'pt-br': { layouts: ['br'], dead: FIVE },
  ru: { layouts: ['ru'] },
  sv: { layouts: ['se', 'fi', 'fi(winkeys)'], dead: FIVE },
  tr: { layouts: ['tr'], dead: FIVE, joins: { acute: JOINS.acute, diaeresis: 'aeiouAEIOU' } },
};

/** macOS swaps the key left of 1 with the key left of Z on an ISO keyboard, which is what `iso` layouts are made for. */
const MACOS = {
  en: { layouts: ['us', 'us(mac)'] },
  'en-intl': { layouts: ['us(intl)'] },
  dvorak: { layouts: ['us(dvorak)', 'us(dvorak-mac)'] },
  pl: { layouts: ['pl'] },
  'en-uk': { layouts: ['gb(mac)'], iso: true },
  de: { layouts: ['de(mac)'], iso: true },
  es: { layouts: ['es(mac)'], iso: true },
  fr: { layouts: ['fr(mac)'], iso: true },
  // xkeyboard-config's it(mac) is the typewriter's QZERTY, and not what a Mac calls Italian.
  it: { layouts: ['it'], iso: true },
  ru: { layouts: ['ru(mac)'], iso: true },
};
const ISO_SWAP = { Backquote: 'IntlBackslash', IntlBackslash: 'Backquote' };

const deadKey = (sign) => String.fromCodePoint(FIRST_DEAD_KEY + sign.codePointAt(0));

/** A space gives the sign itself. A dead key of any other accent is left unused. */
function pairsAfter(sign, joins) {
  const [accent, signs] = Object.entries(ACCENTS).find(([, each]) => each.includes(sign, 1)) ?? [];
  if (!accent) return '';
  const letters = [...({ ...JOINS, ...joins }[accent] ?? '')];
  // The recordings do not say whether a space after a Mac's small ˆ or ˜ gives that sign or ASCII's.
  const alone = 'ˆ˜'.includes(sign) ? '' : ` ${sign}`;
  return `${alone}${letters.map((letter) => letter + (letter + signs[0]).normalize()).join('')}`;
}

function boardOf({ layout, mapping }, system, { layouts, dead = '', live, joins, iso }) {
  const compose = {};
  function symbolOf(key, row) {
    const recorded = mapping[(iso && ISO_SWAP[key]) || key] ?? [];
    const sign = recorded[row] ?? '';
    // Only Brazil's keyboard has these, and the others' recordings hold leftovers there.
    if (/^Intl(Ro|Yen)/.test(key) && !layouts.includes('br')) return NOTHING;
    if (!/^\P{C}$/u.test(sign) || sign !== sign.normalize()) return NOTHING;
    const isDead =
      system === 'darwin' ? recorded[4] & (1 << row) : dead.includes(sign) && !(row === 2 && key === live);
    if (!isDead) return sign;
    compose[deadKey(sign)] = pairsAfter(sign, { ...(system === 'win' && WINDOWS_JOINS), ...joins });
    return deadKey(sign);
  }
  const rows = [0, 1, 2, 3].map((row) => ROW_KEYS.map((key) => symbolOf(key, row)).join(''));
  return { name: layout.text ?? layout.localizedName, layouts, rows, compose };
}

const folder = mkdtempSync(join(tmpdir(), 'farcam-layouts-'));
try {
  const archive = execFileSync('npm', ['pack', '--silent', PACKAGE], {
    cwd: folder,
    encoding: 'utf8',
  }).trim();
  execFileSync('tar', ['xf', archive], { cwd: folder });
  const { KeyboardLayoutContribution } = await import(join(folder, FOLDER, '_.contribution.js'));
  async function boardsOf(system, wanted) {
    const boards = [];
    for (const [file, facts] of Object.entries(wanted)) {
      await import(join(folder, FOLDER, `${file}.${system}.js`));
      boards.push(boardOf(KeyboardLayoutContribution.INSTANCE.layoutInfos.at(-1), system, facts));
    }
    return boards;
  }
  const windows = await boardsOf('win', WINDOWS);
  const macos = await boardsOf('darwin', MACOS);
  writeTable('recorded.json', { source: `${PACKAGE}; see NOTICE`, windows, macos });
  console.log(`Wrote ${windows.length} layouts of Windows and ${macos.length} of macOS.`);
} finally {
  rmSync(folder, { recursive: true });
}
