import assert from 'node:assert/strict';
import fc from 'fast-check';
import { loadKeymap } from '../../../../config/layouts/build-keymap.js';
import { HOST_SYSTEMS } from '../../../../model/input/keymap.js';
import { USAGE_BY_NAME } from '../../../../model/input/keys.js';
import { parseChord, strokeOf, usualChords } from '../../../../web/call/input/keyboard/chords.js';
import { holds } from '../../../support/checks.js';
import { describe } from '../../../support/suite.js';
import { typist } from './typist.js';

const US = loadKeymap('us', 'windows');
const FRENCH = loadKeymap('fr', 'windows');
const GERMAN = loadKeymap('de', 'windows');

describe("a keyboard that is unlike the host's", (test) => {
  test("characters go to the host's keys for them, with the host's modifiers and dead keys", () => {
    const person = typist('other', { characters: true, keymap: FRENCH });
    person.tap('KeyA', 'a');
    person.tap('Digit1', '1');
    person.down('ShiftLeft', 'Shift', 'Shift');
    person.tap('Digit2', '@', 'Shift');
    person.tap('KeyW', 'W', 'Shift');
    person.tap('Tab', 'Tab', 'Shift');
    person.up('ShiftLeft');
    person.tap('KeyE', 'ê');
    person.tap('KeyZ', 'я');
    assert.equal(
      person.presses(),
      'KeyQ ShiftLeft+Digit1 AltRight+Digit0 ShiftLeft+KeyZ ShiftLeft+Tab BracketLeft KeyE',
    );
    assert.deepEqual([person.refused, person.held()], [['я'], false]);
  });

  test('AltGr and Option only choose the character, and Caps Lock and dead keys stay with the person', () => {
    for (const [system, key, flags] of [
      ['windows', 'AltGraph', 'AltGraph'],
      ['apple', 'Alt', 'Alt'],
    ]) {
      const person = typist(system, { characters: true, keymap: US });
      if (system === 'windows') person.down('ControlLeft', 'Control', 'Control');
      person.down('AltRight', key, flags);
      person.move(flags);
      person.tap('KeyQ', '@', flags);
      person.tap('KeyE', 'Dead', flags);
      person.up('AltRight', key);
      person.tap('CapsLock', 'CapsLock', 'CapsLock');
      person.tap('KeyA', 'A', 'CapsLock');
      assert.equal(person.presses(), 'ShiftLeft+Digit2 ShiftLeft+KeyA');
      assert.deepEqual([person.downs('AltRight'), person.downs('ControlLeft')], [0, 0]);
    }
  });

  test('a held character repeats, and becomes another when Shift does', () => {
    const person = typist('other', { characters: true, keymap: FRENCH });
    person.down('KeyA', 'a');
    person.repeat('KeyA', 'a');
    assert.deepEqual([person.presses(), person.downs('KeyQ'), person.held()], ['KeyQ', 2, true]);
    person.down('ShiftLeft', 'Shift', 'Shift');
    assert.equal(person.reports.at(-1)[2], 0);
    person.repeat('KeyA', 'A', 'Shift');
    assert.equal(person.presses(), 'KeyQ ShiftLeft+KeyQ');
  });

  test("a shortcut goes to the host's key for its letter or sign, and otherwise by position", () => {
    const person = typist('other', { characters: true, keymap: GERMAN });
    person.tap('KeyZ', 'z', 'Control');
    person.tap('KeyZ', 'Z', 'Control Shift');
    person.tap('Equal', '+', 'Control Shift');
    person.tap('KeyC', 'с', 'Control');
    person.tap('Digit1', '&', 'Control');
    const keys = ['KeyY', 'ShiftLeft+KeyY', 'BracketRight', 'KeyC', 'Digit1'];
    assert.equal(person.presses(), keys.map((key) => `ControlLeft+${key}`).join(' '));
  });

  test("text allows for the host's Caps Lock, also while the light is still to follow a press", () => {
    const person = typist('other', { keymap: US });
    person.capsLock = true;
    person.translator.type('aB');
    person.tap('CapsLock');
    person.translator.type('a');
    assert.equal(person.presses(), 'ShiftLeft+KeyA KeyB CapsLock KeyA');

    const toMac = typist('other', { keymap: loadKeymap('us', 'macos') });
    for (const light of [true, false]) {
      toMac.capsLock = light;
      toMac.translator.type('a');
    }
    assert.equal(toMac.presses(), 'CapsLock KeyA CapsLock CapsLock KeyA CapsLock');
  });

  test('nothing of a text is typed, not even its Backspaces, if a character cannot be or the layout is unknown', () => {
    for (const [keymap, refused] of [
      [US, 'é'],
      [undefined, 'aé'],
    ]) {
      const person = typist('other', { keymap });
      assert.deepEqual(
        [person.translator.type('aé', 2), person.inputs, person.refused],
        [false, [], [refused]],
      );
    }
  });

  test('Command is Ctrl, and with Option it moves the caret as on a Mac, without a lone Alt', () => {
    const person = typist('apple', { commandAsCtrl: true });
    person.down('MetaLeft', 'Meta', 'Meta');
    for (const key of ['KeyC', 'ArrowLeft', 'ArrowDown']) person.down(key, key.replace('KeyC', 'c'), 'Meta');
    person.down('ArrowRight', 'ArrowRight', 'Meta Shift');
    person.click('Meta');
    assert.equal(person.modifiers(), 1);
    person.up('MetaLeft');
    person.down('AltLeft', 'Alt', 'Alt');
    person.down('ArrowLeft', 'ArrowLeft', 'Alt');
    person.move('Alt');
    person.repeat('ArrowLeft', 'ArrowLeft', 'Alt');
    person.tap('Backspace', 'Backspace', 'Alt');
    person.up('AltLeft');
    const moves =
      'Home ControlLeft+End ShiftLeft+End ControlLeft+ArrowLeft ControlLeft+ArrowLeft ControlLeft+Backspace';
    assert.equal(person.presses(), `ControlLeft+KeyC ${moves}`);
    assert.deepEqual([person.downs('AltLeft'), person.downs('MetaLeft'), person.held()], [0, 0, false]);
    person.tap('AltLeft');
    assert.deepEqual([person.downs('AltLeft'), person.held()], [1, false]);
  });

  test('only the chosen key hands back, so right Ctrl can reach the host', () => {
    const usual = typist('other');
    usual.tap('ControlRight');
    assert.deepEqual([usual.handedBack, usual.inputs], [1, []]);
    const person = typist('other', { handBack: [USAGE_BY_NAME.get('Pause')] });
    person.down('ControlRight', 'Control', 'Control');
    person.tap('KeyF', 'f', 'Control');
    person.tap('Pause');
    assert.deepEqual([person.handedBack, person.presses()], [1, 'ControlRight+KeyF']);
  });

  test("a Mac's § goes to the key that has it on the host", () => {
    const person = typist('apple', { keymap: loadKeymap('se', 'windows') });
    for (const code of ['Backquote', 'IntlBackslash']) person.tap(code, '§');
    assert.equal(person.presses(), 'Backquote Backquote');
  });

  test('under any choices, and whatever is reported, nothing is down once every key is up', () => {
    const keys = [
      ['KeyA', 'a'],
      ['KeyQ', 'A'],
      ['Digit2', '@'],
      ['KeyE', 'ê'],
      ['Quote', 'Dead'],
      ['ArrowLeft'],
      ['CapsLock'],
      ['', 'x'],
      ['ControlLeft'],
      ['ShiftLeft'],
      ['AltLeft'],
      ['AltRight', 'AltGraph'],
      ['MetaLeft'],
    ];
    const flags = fc.subarray(['Control', 'Shift', 'Alt', 'Meta', 'AltGraph']);
    const step = fc.tuple(
      fc.constantFrom('down', 'up', 'repeat', 'move', 'click', 'wheel'),
      fc.constantFrom(...keys),
      flags,
    );
    const choices = fc.record({ characters: fc.boolean(), commandAsCtrl: fc.boolean() });
    holds(
      fc.property(
        fc.constantFrom('apple', 'windows', 'other'),
        choices,
        fc.array(step, { maxLength: 40, size: 'max' }),
        (system, choice, steps) => {
          const person = typist(system, { ...choice, keymap: FRENCH });
          for (const [what, [code, key], set] of steps)
            if (['move', 'click', 'wheel'].includes(what)) person[what](set.join(' '));
            else person[what](code, key, set.join(' '));
          for (const [code, key] of keys) person.up(code, key);
          person.wait(1000);
          assert.equal(person.held(), false);
        },
      ),
      1000,
    );
  });
});

describe('shortcut buttons', (test) => {
  const pressed = (text, keymap) => {
    const person = typist('other');
    person.translator.press([strokeOf(parseChord(text), keymap)], text);
    assert.equal(person.held(), false);
    return person.presses();
  };

  test("a letter is pressed where the host's layout has it", () => {
    assert.equal(pressed('Ctrl+W', FRENCH), 'ControlLeft+KeyZ');
    assert.equal(pressed('ctrl + shift + z', GERMAN), 'ControlLeft+ShiftLeft+KeyY');
    assert.equal(pressed('Ctrl++', GERMAN), 'ControlLeft+BracketRight');
    assert.equal(pressed('⌘+Option+Esc'), 'AltLeft+MetaLeft+Escape');
  });

  test('each system has its own buttons, and every one can be pressed on a Latin or a Cyrillic host', () => {
    for (const system of HOST_SYSTEMS)
      for (const layout of ['us', 'fr', 'ru'])
        for (const chord of usualChords(system))
          assert.equal(pressed(chord, loadKeymap(layout, system)) === '', /^(Win|Super)$/.test(chord), chord);
    assert.deepEqual(
      HOST_SYSTEMS.map((system) => usualChords(system).includes('⌘+W')),
      [false, true, false],
    );
  });

  test('keys that make no shortcut are refused by name', () => {
    const refusals = [
      ['', /Name the keys/],
      ['Ctrl+', /Name the keys/],
      ['A+B', /"A" is not Ctrl/],
      ['Ctrl+Foo', /No key is called "Foo"/],
      ['Ctrl+é', /no key for "é"/],
    ];
    for (const [text, words] of refusals) assert.throws(() => pressed(text, US), words);
  });
});
