import assert from 'node:assert/strict';
import fc from 'fast-check';
import { createActor } from 'xstate';
import { sessionMachine } from '../../../../machines/relay/session.js';
import { holds } from '../../../support/checks.js';
import { describe } from '../../../support/suite.js';

const names = fc.constantFrom('alice', 'bob', 'carol');
const callers = fc
  .record({
    name: names,
    attempt: fc.integer({ min: 1, max: 3 }),
    takeOver: fc.boolean(),
    takeOverFrom: fc.option(names, { nil: undefined }),
    answersPings: fc.boolean(),
  })
  .map((caller) => ({ ...caller, id: caller.name }));
const events = fc.oneof(
  { weight: 3, arbitrary: fc.record({ type: fc.constantFrom('HELLO', 'SECOND_STREAM'), caller: callers }) },
  fc.constantFrom({ type: 'GOODBYE' }, { type: 'LOST', reason: 'Lost.' }),
  fc.record({ type: fc.constant('TICK'), silentUs: fc.constantFrom(0, 6e6, 16e6), heard: fc.boolean() }),
);

/** Gives `check` each event of many runs, with the owners before and after it, and what was ordered. */
const afterEachEvent = (check) =>
  holds(
    fc.property(fc.array(events, { maxLength: 20, size: 'max' }), (run) => {
      const actor = createActor(sessionMachine).start();
      const orders = [];
      actor.on('*', ({ type }) => orders.push(type));
      for (const event of run) {
        const before = actor.getSnapshot().context.owner;
        actor.send(event);
        check({ event, before, after: actor.getSnapshot().context.owner, orders: orders.splice(0) });
      }
    }),
    100,
  );

describe("the session's machine", (test) => {
  test('each Hello gets one answer, and only an admission or a release changes the owner', () =>
    afterEachEvent(({ event, before, after, orders }) => {
      if (event.caller) assert.equal(orders.length, 1);
      assert.equal(before !== after, orders.includes('admit') || orders.includes('release'));
    }));

  test('an owner is replaced only by its own later stream, or by a caller that asked to replace it', () =>
    afterEachEvent(({ before, after }) => {
      if (!before || !after || before === after) return;
      if (after.id === before.id) return assert.ok(after.attempt > before.attempt);
      assert.ok(after.takeOver && [undefined, before.name].includes(after.takeOverFrom));
    }));

  test("only the owner's present attempt gets a second stream", () =>
    afterEachEvent(({ event: { type, caller }, before, orders }) => {
      if (type !== 'SECOND_STREAM') return;
      const isOwner = caller.id === before?.id && caller.attempt === before.attempt;
      assert.deepEqual(orders, [isOwner ? 'admit-second-stream' : 'refuse']);
    }));
});
