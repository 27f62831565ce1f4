import assert from 'node:assert/strict';
import fc from 'fast-check';
import { createActor, SimulatedClock } from 'xstate';
import { pageMachine } from '../../../web/call/page-machine.js';
import { describe } from '../../support/suite.js';

/** `open` is what the machine has asked the page to keep open. */
function startPage(...events) {
  const clock = new SimulatedClock();
  const actor = createActor(pageMachine, { clock });
  const page = { actor, open: new Set(), dials: [], focus: undefined };
  actor.on('open-preview', () => page.open.add('preview'));
  actor.on('close-preview', () => page.open.delete('preview'));
  actor.on('dial', ({ takeOverFrom }) => (page.open.add('call'), page.dials.push(takeOverFrom)));
  actor.on('hang-up', () => page.open.delete('call'));
  actor.on('new-view', ({ focus }) => (page.focus = focus));
  page.send = (...more) => {
    for (const event of more)
      if (typeof event === 'number') clock.increment(event);
      else actor.send(typeof event === 'string' ? { type: event } : event);
    return actor.getSnapshot();
  };
  actor.start();
  page.send(...events);
  return page;
}

const caller = (name) => ({ type: 'CALLER', caller: name });
const dropped = (offline) => ({ type: 'DROPPED', offline });
const failure = (type) => ({ type, reason: 'It is away.' });

describe("the call page's machine", (test) => {
  test('Join replaces only a caller whose name has been on show for a second', () => {
    const page = startPage('ADMITTED', caller('alice'), 900, 'JOIN', caller('bob'), 900, 'JOIN');
    assert.deepEqual(page.dials, []);
    page.send(100, 'JOIN', { type: 'BUSY', caller: 'carol' }, 'JOIN');
    assert.deepEqual([page.dials, [...page.open], page.focus], [['bob'], [], 'heading']);
    page.send(1000, 'JOIN');
    assert.deepEqual(page.dials, ['bob', 'carol']);
  });

  test('a call that drops stays on show, and is said to be redialling until it is back', () => {
    const page = startPage('ADMITTED', 'JOIN', 'CONNECTED');
    const away = page.send(dropped(true));
    assert.deepEqual([away.matches({ calling: 'joined' }), away.hasTag('redialling')], [true, true]);
    assert.equal(page.send('CONNECTED').hasTag('redialling'), false);
    assert.deepEqual([page.dials.length, [...page.open]], [1, ['call']]);
  });

  test('a gateway that is away fails the first load, but not the wait for an offline relay', () => {
    assert.equal(startPage(failure('UNREACHABLE')).send().context.trouble, 'It is away.');
    const page = startPage('ADMITTED', 'JOIN', dropped(true), 500, failure('UNREACHABLE'), 500);
    assert.deepEqual([...page.open], []);
    page.send('ADMITTED');
    assert.deepEqual([...page.open], ['call']);
  });

  test('whatever happens, each call takes a Join, and the preview and the call are never both open', () => {
    const event = fc.constantFrom(
      ...['ADMITTED', 'JOIN', 'CONNECTED', 'LEAVE', 'PREVIEW', 'RETRY', 600],
      ...[caller('alice'), caller(undefined), { type: 'BUSY', caller: 'bob' }, dropped(false)],
      ...['FAILED', 'OFFLINE', 'UNREACHABLE'].map(failure),
    );
    const holds = (events) => {
      const page = startPage();
      let joins = 0;
      for (const each of events) {
        if (each === 'JOIN') joins++;
        const { value } = page.send(each);
        assert.ok(page.dials.length <= joins);
        assert.deepEqual([...page.open], value.lobby ? ['preview'] : value.calling ? ['call'] : []);
      }
    };
    fc.assert(fc.property(fc.array(event, { maxLength: 40, size: 'max' }), holds), { seed: 1, numRuns: 60 });
  });
});
