import assert from 'node:assert/strict';
import fc from 'fast-check';
import { FIRST_MODIFIER, USAGE_BY_LINUX_CODE, USAGE_BY_NAME } from '../../../../model/input/keys.js';
import { systemOf } from '../../../../web/call/input/keyboard/key-report.js';
import { holds } from '../../../support/checks.js';
import { describe } from '../../../support/suite.js';
import { typist } from './typist.js';

const SYSTEMS = ['apple', 'windows', 'other'];
const LETTERS = ['KeyA', 'KeyB', 'KeyC'];
const MODIFIERS = ['ControlLeft', 'ShiftLeft', 'ShiftRight', 'AltLeft', 'AltRight', 'MetaLeft'];
const flagOf = (code) => code.replace(/Left|Right/, '');

/** Reports a person's keys as their system does, with what it leaves out and what it adds. */
function keyboardOf(system, person) {
  const down = new Set();
  const altGr = system !== 'apple';
  const meaning = (code) => (code === 'AltRight' && altGr ? 'AltGraph' : flagOf(code).replace('Key', ''));
  const flags = () =>
    [...down]
      .filter((code) => MODIFIERS.includes(code))
      .map(meaning)
      .join(' ');
  function toggle(code, heard) {
    const pressed = !down.delete(code);
    const before = flags();
    if (pressed) down.add(code);
    const report = heard ? person[pressed ? 'down' : 'up'] : () => {};
    if (system === 'windows' && code === 'AltRight')
      report('ControlLeft', 'Control', `${before} ${pressed ? 'Control' : ''}`);
    if (system === 'apple' && !pressed && down.has('MetaLeft') && LETTERS.includes(code)) return;
    if (system === 'windows' && !pressed && code.startsWith('Shift') && flags().includes('Shift')) return;
    report(code, meaning(code), flags());
  }
  return { down, toggle, flags };
}

describe('what each system tells a page about keys', (test) => {
  test('a system is known by its platform', () => {
    const platforms = ['MacIntel', 'iPhone', 'iPad', 'Win32', 'Linux x86_64', 'Linux armv81', ''];
    assert.equal(platforms.map(systemOf).join(' '), 'apple apple apple windows other other other');
  });

  test('every key that has a name gets through, once, on every system', () => {
    for (const system of SYSTEMS)
      for (const [name, usage] of USAGE_BY_NAME) {
        const person = typist(system, { handBack: [] });
        person.tap(name, 'Unidentified');
        assert.deepEqual(
          person.inputs.map(({ code, down }) => [code, down]),
          [true, false].map((down) => [usage, down]),
          `${name} on ${system}`,
        );
      }
    const named = ['F13', 'F24', 'Help', 'AudioVolumeUp', 'NumpadEqual', 'NumpadComma', 'Lang1', 'Lang5'];
    assert.deepEqual(
      named.map((name) => USAGE_BY_NAME.get(name)),
      [104, 115, 117, 128, 103, 133, 144, 148],
    );
  });

  test('every key has a Linux code of its own, but for those that Linux does not read from a USB keyboard', () => {
    const coded = new Set(USAGE_BY_LINUX_CODE.values());
    const others = [...USAGE_BY_NAME].filter(([, usage]) => !coded.has(usage)).map(([name]) => name);
    assert.deepEqual(
      others.filter((name) => !/^Numpad(Memory|Clear)/.test(name)),
      ['Abort', 'NumpadBackspace', 'NumpadHash'],
    );
    assert.equal(new Set(USAGE_BY_NAME.values()).size, USAGE_BY_NAME.size);
  });

  test("a held key's repeats are further downs, but not those of a key that was down before control", () => {
    const person = typist('other');
    person.repeat('Enter');
    person.up('Enter');
    person.down('KeyA', 'a');
    for (let count = 0; count < 3; count++) person.repeat('KeyA', 'a');
    assert.deepEqual([person.presses(), person.downs('KeyA'), person.held()], ['KeyA', 4, true]);
  });

  test('under Command each key is a whole press, and a Shift that is still held stays down', () => {
    const person = typist('apple');
    person.down('KeyA', 'a');
    person.down('MetaLeft', 'Meta', 'Meta');
    person.down('ShiftLeft', 'Shift', 'Meta Shift');
    for (const press of [person.down, person.down, person.repeat]) {
      press('KeyZ', 'z', 'Meta Shift');
      assert.deepEqual(person.reports.at(-1), [0b1010, 0, 0, 0, 0, 0, 0, 0]);
    }
    person.up('MetaLeft', 'Meta', 'Shift');
    assert.equal(person.presses(), `KeyA${' ShiftLeft+MetaLeft+KeyZ'.repeat(3)}`);
    assert.equal(person.modifiers(), 2);
  });

  test("Apple's Caps Lock is one whole press each time, however the browser reports it", () => {
    const reports = {
      'Chromium and Safari': [['down', 'CapsLock'], 100, ['up', '']],
      Firefox: [['down', 'CapsLock'], 100, ['down', '']],
      'as any key': [['down', 'CapsLock'], 80, ['up', 'CapsLock'], 500, ['down', ''], 80, ['up', '']],
      'on before control': [['up', ''], 100, ['down', 'CapsLock']],
    };
    for (const [name, steps] of Object.entries(reports)) {
      const person = typist('apple');
      for (const step of steps)
        if (typeof step === 'number') person.wait(step);
        else person[step[0]]('CapsLock', 'CapsLock', step[1]);
      assert.deepEqual([person.presses(), person.held()], ['CapsLock CapsLock', false], name);
    }
  });

  test("AltGr's false Ctrl never reaches the host, though it repeats and the mouse reports it", () => {
    const person = typist('windows');
    person.down('ControlLeft', 'Control', 'Control');
    person.down('AltRight', 'AltGraph', 'AltGraph');
    person.wait(600);
    person.down('ControlLeft', 'Control', 'AltGraph');
    person.repeat('AltRight', 'AltGraph', 'AltGraph');
    person.move('Control Alt');
    person.tap('KeyQ', '@', 'AltGraph');
    person.up('ControlLeft', 'Control', 'AltGraph');
    person.up('AltRight', 'AltGraph');
    person.wait(600);
    assert.deepEqual(
      [person.presses(), person.downs('ControlLeft'), person.held()],
      ['AltRight+KeyQ', 0, false],
    );
  });

  test('a false Ctrl that a busy page has sent already is taken back before AltGr', () => {
    const person = typist('windows');
    person.down('ControlLeft', 'Control', 'Control', 0);
    person.wait(200);
    person.down('AltRight', 'AltGraph', 'AltGraph', 1);
    person.tap('KeyQ', '@', 'AltGraph');
    assert.equal(person.presses(), 'AltRight+KeyQ');
  });

  test('a real Ctrl on Windows is there at once for a key or a click, and alone after 50 ms', () => {
    const ways = [
      (person) => person.down('KeyC', 'c', 'Control'),
      (person) => person.click('Control'),
      (person) => assert.equal(person.wheel('Control'), false),
      (person) => person.wait(50),
      (person) => person.down('AltRight', 'Alt', 'Control Alt'),
      (person) => (person.wait(80), person.down('AltRight', 'AltGraph', 'AltGraph')),
      (person) => (person.down('AltLeft', 'Alt', 'Control Alt'), person.down('KeyQ', '@', 'AltGraph')),
    ];
    for (const way of ways) {
      const person = typist('windows');
      person.down('ControlLeft', 'Control', 'Control');
      way(person);
      assert.deepEqual([person.reports[0][0], person.modifiers() & 1], [1, 1], String(way));
    }
    const person = typist('windows');
    person.tap('ControlLeft');
    assert.deepEqual(
      person.reports.map(([modifiers]) => modifiers),
      [1, 0],
    );
  });

  test('a dead key and the keys of an input method are whole presses, with or without a key-up', () => {
    const person = typist('windows');
    person.down('BracketLeft', 'Dead');
    person.up('Backquote', 'Hankaku');
    person.down('Backquote', 'Zenkaku');
    person.down('KanaMode', 'Hiragana');
    person.repeat('KanaMode', 'Hiragana');
    person.down('AltRight', 'HangulMode');
    person.down('ControlRight', 'HanjaMode');
    person.down('KeyK', 'Process');
    assert.equal(person.presses(), 'BracketLeft Backquote KanaMode KanaMode Lang1 Lang2 KeyK');
    assert.deepEqual([person.held(), person.handedBack], [false, 0]);
  });

  test('on Windows both Shifts go up with the last, Print Screen needs no key-down, and Shift moves on the number pad', () => {
    const person = typist('windows');
    for (const code of ['ShiftLeft', 'ShiftRight']) person.down(code, 'Shift', 'Shift');
    person.up('ShiftRight');
    assert.equal(person.held(), false);
    person.up('PrintScreen');
    person.tap('Numpad4', 'ArrowLeft', 'NumLock');
    person.tap('Numpad4', '4', 'NumLock');
    assert.equal(person.presses(), 'PrintScreen ArrowLeft Numpad4');
  });

  test("on Linux a modifier's own events are not believed about it", () => {
    const person = typist('other');
    person.down('MetaLeft', 'Meta', '');
    person.tap('KeyA', 'a', 'Meta');
    person.up('MetaLeft', 'Meta', 'Meta');
    for (const code of ['ShiftLeft', 'ShiftRight']) person.down(code, 'Shift', 'Shift');
    person.up('ShiftLeft', 'Shift', '');
    person.down('AltLeft', 'Meta', 'Shift Alt');
    person.tap('KeyB', 'B', 'Shift Alt');
    assert.equal(person.presses(), 'MetaLeft+KeyA ShiftLeft+AltLeft+KeyB');
  });

  test("Apple's two ISO keys land in their places whichever way round they come", () => {
    for (const code of ['Backquote', 'IntlBackslash']) {
      const person = typist('apple');
      for (const key of ['<', 'Dead', '`']) person.tap(code, key);
      assert.equal(person.presses(), 'IntlBackslash Backquote Backquote');
    }
    const person = typist('windows');
    person.tap('Backquote', '§');
    assert.equal(person.presses(), 'Backquote');
  });

  test('a key with no code, an old name or a new job is known by what it means', () => {
    const person = typist('other');
    person.down('', 'Shift', 'Shift');
    person.down('', 'Enter', 'Shift');
    person.up('', 'Shift');
    person.down('Unidentified', 'Unidentified');
    person.tap('VolumeUp', 'AudioVolumeUp');
    person.down('CapsLock', 'Control', 'Control');
    person.tap('KeyC', 'c', 'Control');
    person.up('CapsLock', 'Control');
    person.tap('CapsLock', 'Escape');
    assert.equal(person.presses(), 'ShiftRight+Enter AudioVolumeUp ControlLeft+KeyC Escape');
    assert.equal(person.held(), false);
  });

  test('modifiers are restated by every event, and an Alt that is only passing opens no menu', () => {
    const person = typist('other');
    person.move('Alt Meta');
    person.up('Enter', 'Enter', 'Alt');
    person.up('AltLeft');
    assert.deepEqual(person.inputs, []);
    person.tap('KeyA', 'A', 'Shift');
    person.tap('KeyB', 'b');
    person.tap('KeyQ', '@', 'AltGraph');
    person.click('Alt');
    assert.ok(person.held());
    person.move();
    assert.deepEqual([person.presses(), person.held()], ['ShiftLeft+KeyA KeyB AltRight+KeyQ', false]);
  });

  test("a pinch's Ctrl goes up when the pinch is over, and a real one stays", () => {
    const person = typist('apple');
    assert.deepEqual([person.wheel('Control'), person.wheel('Control'), person.modifiers()], [true, true, 1]);
    person.wait(250);
    assert.equal(person.held(), false);
    person.move('Control');
    assert.equal(person.wheel('Control'), false);
    person.wait(1000);
    assert.equal(person.modifiers(), 1);
  });

  test('whatever is pressed, and whichever modifiers a menu hides, the host gets those presses and nothing stays down', () => {
    const step = fc.record({
      code: fc.constantFrom(...LETTERS, ...LETTERS, ...MODIFIERS),
      pauseMs: fc.constantFrom(0, 10, 60, 400),
      underMenu: fc.constantFrom(false, false, false, true),
    });
    /** Flags do not tell left from right. */
    const kinds = (codes) => [...new Set(codes.map(flagOf))].sort().join('+');
    holds(
      fc.property(
        fc.constantFrom(...SYSTEMS),
        fc.array(step, { maxLength: 60, size: 'max' }),
        (system, steps) => {
          const person = typist(system);
          const { down, toggle, flags } = keyboardOf(system, person);
          const meant = [];
          for (const { code, pauseMs, underMenu } of steps) {
            // Windows has one left Ctrl for the key and for AltGr, so no page can tell when both are down.
            const pair = ['ControlLeft', 'AltRight'];
            if (
              system === 'windows' &&
              pair.includes(code) &&
              pair.some((each) => each !== code && down.has(each))
            )
              continue;
            const hidden = underMenu && MODIFIERS.includes(code);
            person.wait(pauseMs);
            toggle(code, !hidden);
            // The click that closes the menu.
            if (hidden) person.click(flags());
            if (LETTERS.includes(code) && down.has(code))
              meant.push(kinds([code, ...MODIFIERS.filter((each) => down.has(each))]));
          }
          for (const code of [...down]) toggle(code, true);
          person.wait(1000);
          const got = person.presses().split(' ').filter(Boolean);
          assert.deepEqual(
            got.map((press) => kinds(press.split('+'))),
            meant,
          );
          assert.equal(person.held(), false);
          const touched = new Set(
            steps
              .filter(({ code }) => MODIFIERS.includes(code))
              .map(({ code }) => (USAGE_BY_NAME.get(code) - FIRST_MODIFIER) % 4),
          );
          for (const { code } of person.inputs)
            assert.ok(
              code < FIRST_MODIFIER || touched.has((code - FIRST_MODIFIER) % 4),
              `modifier ${code} is invented`,
            );
        },
      ),
      2000,
    );
  });
});
