import assert from 'node:assert/strict';
import fc from 'fast-check';
import { FieldEdits, FILLER } from '../../../../web/call/input/keyboard/field-edits.js';
import { holds } from '../../../support/checks.js';
import { describe } from '../../../support/suite.js';

/** A field, and what the host gets from it, with < for a Backspace. */
function field() {
  const edits = new FieldEdits();
  const it = { edits, typed: '', caret: FILLER.length };
  /** Replaces some characters before the caret. */
  it.edit = (removed, text, inputType = text ? 'insertText' : 'deleteContentBackward') => {
    const value = edits.value.slice(0, it.caret - removed) + text + edits.value.slice(it.caret);
    const caret = it.caret - removed + text.length;
    const outcome = edits.read({ value, caret, inputType }, ({ backspaces, text }) => {
      if (text.includes('é')) return false;
      it.typed += '<'.repeat(backspaces) + text;
      return true;
    });
    if (outcome !== 'refused') it.caret = caret;
    return outcome;
  };
  return it;
}

describe("an on-screen keyboard's field", (test) => {
  test('a correction takes back only the letters that differ, and curled quotes are plain', () => {
    const it = field();
    it.edit(0, 'teh');
    it.edit(3, 'the');
    assert.equal(it.edit(0, 'é'), 'refused');
    it.edit(0, '’');
    assert.equal(it.typed, "teh<<he'");
  });

  test('after the caret has moved, only what is typed goes to the host, also among the spaces', () => {
    for (const back of [2, 5, 20]) {
      const it = field();
      it.edit(0, 'hello');
      it.caret -= back;
      for (const text of ['x', ' ']) it.edit(0, text);
      it.edit(1, '');
      assert.equal(it.typed, 'hellox <');
    }
  });

  test("a correction or completion that comes after the host's caret has moved is dropped", () => {
    for (const word of ['the', 'tehran']) {
      const it = field();
      it.edit(0, 'teh', 'insertCompositionText');
      it.edits.interrupt();
      assert.equal(it.edit(3, word, 'insertCompositionText'), 'dropped');
      it.edit(0, 'a', 'insertCompositionText');
      assert.equal(it.typed, 'teha');
    }
  });

  test("Backspace reaches the host's own text one press at a time", () => {
    const it = field();
    it.edit(1, '');
    assert.equal(it.edit(3, ''), 'dropped');
    it.edit(20, '', 'deleteWordBackward');
    assert.equal(it.typed, '<<');
  });

  test('no correction, wherever either caret has been, deletes more than was typed there', () => {
    const step = fc.oneof(
      fc.record({ removed: fc.nat(4), text: fc.stringMatching(/^[ab ]{4,6}$/) }),
      fc.record({ removed: fc.constant(0), text: fc.constantFrom('a', ' ') }),
      fc.record({ back: fc.nat(5) }),
      fc.constant('tap'),
    );
    holds(
      fc.property(fc.array(step, { maxLength: 10 }), (steps) => {
        const it = field();
        let own = 0;
        for (const each of steps) {
          it.typed = '';
          if (each === 'tap') it.edits.interrupt();
          else if ('back' in each) it.caret -= each.back;
          else it.edit(each.removed, each.text);
          if (each === 'tap') own = 0;
          for (const character of it.typed) assert.ok((own += character === '<' ? -1 : 1) >= 0);
        }
      }),
      1000,
    );
  });
});
