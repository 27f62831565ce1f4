import assert from 'node:assert/strict';
import { createActor, createMachine, emit } from 'xstate';
import { decide } from '../../../actors/runtime/decide.js';
import { describe } from '../../support/suite.js';

const echo = createMachine({
  on: { ASK: { actions: emit(({ event }) => ({ type: 'answer', about: event.about })) } },
});
const ask = (about) => ({ type: 'ASK', about });

describe('asking a machine', (test) => {
  test('each question gets its own answer, and none that comes later', () => {
    const actor = createActor(echo).start();
    const answers = [];
    for (const asker of ['first', 'second']) {
      decide(actor, ask(asker), { answer: ({ about }) => answers.push([asker, about]) });
      actor.send(ask('nobody'));
    }
    assert.deepEqual(answers, [
      ['first', 'first'],
      ['second', 'second'],
    ]);
  });

  test('an answer may ask another machine', () => {
    const outer = createActor(echo).start();
    const inner = createActor(echo).start();
    const answers = [];
    const note = ({ about }) => answers.push(about);
    decide(outer, ask('outer'), {
      answer(emitted) {
        decide(inner, ask('inner'), { answer: note });
        note(emitted);
      },
    });
    assert.deepEqual(answers, ['inner', 'outer']);
  });
});
