import assert from 'node:assert/strict';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { HostLayout } from '../../../actors/relay/seat/input/host-layout.js';
import { buildKeyTable } from '../../../config/layouts/build-keymap.js';
import { HostKeyboardStore } from '../../../config/stores/host-keyboard-store.js';
import { readTables } from '../../../config/layouts/tables.js';
import { shortcutKeyFor, strokesFor } from '../../../model/input/keymap.js';
import { USAGE_BY_NAME } from '../../../model/input/keys.js';
import { charactersOf, checkPaste, missingFrom, withPlainForms } from '../../../model/input/paste-text.js';
import { holds } from '../../support/checks.js';
import { describe, temporaryFolder } from '../../support/suite.js';

const ASCII = String.fromCharCode(...Array.from({ length: 95 }, (_, at) => 32 + at));
const tables = readTables();
const tableOf = (layout, system?) => buildKeyTable(tables, layout, system);

function inWords({ usage, modifiers }) {
  const held = Object.entries({ Shift: 0x02, Option: 0x04, AltGr: 0x40 }).filter(
    ([, bit]) => modifiers & bit,
  );
  return [...held.map(([name]) => name), [...USAGE_BY_NAME].find(([, each]) => each === usage)[0]].join('+');
}
const keysOf = (character, layout, system?, capsLock = false) =>
  strokesFor(character, tableOf(layout, system), capsLock)?.map(inWords).join(' ');

describe('keymaps', (test) => {
  test("the common layouts type all of ASCII and their language's letters, on each system", () => {
    const letters = {
      us: '',
      gb: '£€',
      de: 'äÖßé€',
      fr: 'éçêë€',
      ch: 'üéÄ',
      es: 'ñÁ¿',
      se: 'åÖ',
      pl: 'łĄ',
      cz: 'řŮďÝ',
      br: 'ãÇ',
    };
    for (const [layout, own] of Object.entries(letters))
      for (const system of ['windows', 'linux', undefined])
        assert.deepEqual(missingFrom([...ASCII, ...own], tableOf(layout, system)), [], `${layout} ${system}`);
    for (const layout of ['us', 'gb(mac)', 'de(mac)', 'fr(mac)', 'es(mac)', 'it', 'ch(de_mac)'])
      assert.deepEqual(missingFrom([...ASCII, 'é'], tableOf(layout, 'macos')), [], layout);
    assert.deepEqual(missingFrom([...'Приветё'], tableOf('ru', 'windows')), []);
    assert.deepEqual(missingFrom([...'Καλημέραϊ'], tableOf('gr', 'windows')), []);
  });

  test("Windows and macOS get their own keys, as Unicode's CLDR lists them", () => {
    for (const [character, layout, system, keys] of [
      ['@', 'us', 'windows', 'Shift+Digit2'],
      ['@', 'gb', 'windows', 'Shift+Quote'],
      ['@', 'de', 'windows', 'AltGr+KeyQ'],
      ['z', 'de', 'windows', 'KeyY'],
      ['^', 'de', 'windows', 'Backquote Space'],
      ['^', 'de', undefined, 'Backquote Space'],
      ['@', 'fr', undefined, 'AltGr+Digit0'],
      ['^', 'fr', 'windows', 'AltGr+Digit9'],
      ['~', 'fr', 'windows', 'AltGr+Digit2 Space'],
      ['~', 'fr', 'linux', 'AltGr+Digit2'],
      ['ñ', 'fr', 'windows', 'AltGr+Digit2 KeyN'],
      ['~', 'es', 'windows', 'AltGr+Digit4 Space'],
      ['^', 'tr', 'windows', 'Shift+Digit3 Space'],
      ['@', 'de(mac)', 'macos', 'Option+KeyL'],
      ['\\', 'de(mac)', 'macos', 'Shift+Option+Digit7'],
      ['~', 'de(mac)', 'macos', 'Option+KeyN Space'],
      ['<', 'de(mac)', 'macos', 'IntlBackslash'],
    ])
      assert.equal(keysOf(character, layout, system), keys, `${character} on ${layout} ${system}`);
  });

  test('what only Linux types is offered only to Linux', () => {
    for (const [character, layout] of ['→de', 'łde', 'ẑde', 'Éfr', '¶sk', 'ŧsi'].map((each) => [
      each[0],
      each.slice(1),
    ])) {
      assert.ok(keysOf(character, layout, 'linux'), character);
      assert.deepEqual(
        [keysOf(character, layout, 'windows'), keysOf(character, layout)],
        [undefined, undefined],
        character,
      );
    }
    assert.equal(keysOf('@', 'hu', 'macos'), undefined);
  });

  test('keys that are known only from Linux are marked', () => {
    assert.ok(tableOf('se(mac)', 'macos').unconfirmed.includes('`'));
    assert.deepEqual([...tableOf('fr').unconfirmed].sort(), ['`', '~']);
    assert.deepEqual([tableOf('fr', 'windows').unconfirmed, tableOf('si', 'linux').unconfirmed], ['', '']);
    assert.deepEqual(
      [...'@čz'].map((each) => tableOf('si', 'windows').unconfirmed.includes(each)),
      [true, false, false],
    );
  });

  test('Shift undoes Caps Lock on Windows and Linux, and elsewhere the lock goes off', () => {
    for (const [character, layout, system, keys] of [
      ['a', 'us', 'windows', 'Shift+KeyA'],
      ['a', 'us', 'linux', 'Shift+KeyA'],
      ['a', 'us', 'macos', 'CapsLock KeyA CapsLock'],
      ['A', 'us', 'macos', 'KeyA'],
      ['!', 'us', 'macos', 'Shift+Digit1'],
      ['1', 'fr', 'linux', 'Shift+Digit1'],
      ['1', 'fr', 'windows', 'CapsLock Shift+Digit1 CapsLock'],
      // That key is Backspace here.
      ['a', 'us(colemak)', 'macos', undefined],
    ])
      assert.equal(keysOf(character, layout, system, true), keys, `${character} on ${layout} ${system}`);
  });

  test('a shortcut is on the key that types its character, or else at its US position', () => {
    for (const [character, layout, key] of [
      ['W', 'fr', 'KeyZ'],
      ['1', 'fr', 'Digit1'],
      ['/', 'de', 'Shift+Digit7'],
      ['w', 'ru', 'KeyW'],
      ['[', 'ru', 'BracketLeft'],
    ])
      assert.equal(inWords(shortcutKeyFor(character, tableOf(layout, 'windows'))), key);
  });

  test('an unknown name gets a suggestion', () => {
    for (const [given, meant] of Object.entries({
      'de-mac': 'de(mac)',
      uk: 'gb',
      French: 'fr',
      'us(int)': 'us(intl)',
    }))
      assert.throws(
        () => tableOf(given),
        ({ message }) => message.includes(`Did you mean "${meant}"?`),
      );
    for (const name of ['constructor', '__proto__', '']) assert.throws(() => tableOf(name), /no such layout/);
  });
});

describe('a text to paste', (test) => {
  const us = tableOf('us', 'windows');

  test('it reads the same with a BOM, CRLF or combining accents, and a long one is refused', () => {
    assert.deepEqual(charactersOf('\uFEFFa\u0308\r\nb\r'), [...'ä\nb\n']);
    assert.throws(() => charactersOf('x'.repeat(10_001)), /At most 10000/);
    assert.throws(() => checkPaste('a\u00a0\0', us), /cannot type U\+00A0, U\+0000/);
  });

  test('plain forms replace what the host lacks, and nothing else', () => {
    const text = 'It’s done — see the “final” draft…\u00a0ﬁne\u200b é';
    assert.equal(withPlainForms(text, us), 'It\'s done -- see the "final" draft... fine é');
    assert.equal(withPlainForms('“a” — b', tableOf('us', 'macos')), '“a” — b');
    holds(fc.property(fc.string({ unit: 'grapheme-ascii' }), (ascii) => withPlainForms(ascii, us) === ascii));
    holds(
      fc.property(fc.string({ unit: 'binary' }), (any) =>
        missingFrom([...withPlainForms(any, us)], us).every((each) => any.normalize().includes(each)),
      ),
    );
  });
});

describe("the host's stored layout", (test) => {
  const open = (folder, log = () => {}) => new HostLayout(new HostKeyboardStore(folder, log));

  test('it is unset at first, outlasts a restart, and is unchanged by a refusal', async () => {
    const folder = temporaryFolder();
    const first = open(folder);
    assert.throws(() => first.tableFor(''), /not set/);
    await first.handlers['set-layout']({ layout: 'fr', system: 'windows' });
    await assert.rejects(
      first.handlers['set-layout']({ layout: 'frr', system: 'linux' }),
      /Did you mean "fr"/,
    );
    assert.deepEqual(open(folder).handlers.layout({}), { layout: 'fr', system: 'windows' });
    const stored = JSON.parse(readFileSync(join(folder, 'host-keyboard.json'), 'utf8'));
    assert.deepEqual(stored, { version: 1, layout: 'fr', system: 'windows' });
    assert.deepEqual(first.tableFor('de').characters, tableOf('de', 'windows').characters);
  });

  test('a damaged or newer file is not used, and is kept when the layout is set again', async () => {
    for (const content of ['{"version":2,"layout":"fr","system":"linux"}', '{']) {
      const folder = temporaryFolder();
      const logged = [];
      writeFileSync(join(folder, 'host-keyboard.json'), content);
      const layout = open(folder, (...line) => logged.push(line));
      assert.deepEqual([layout.current, logged.length], [undefined, 1]);
      await layout.handlers['set-layout']({ layout: 'us', system: 'linux' });
      assert.ok(readdirSync(folder).some((name) => readFileSync(join(folder, name), 'utf8') === content));
    }
  });

  test('what cannot be saved is not used', async () => {
    const folder = temporaryFolder();
    const layout = open(folder);
    mkdirSync(join(folder, 'host-keyboard.json', 'in-the-way'), { recursive: true });
    await assert.rejects(
      layout.handlers['set-layout']({ layout: 'us', system: 'linux' }),
      /Nothing was changed/,
    );
    assert.equal(layout.current, undefined);
  });
});
