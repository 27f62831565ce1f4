import assert from 'node:assert/strict';
import { isDeepStrictEqual } from 'node:util';
import fc from 'fast-check';
import { and, assign, createActor, emit, enqueueActions, raise, setup, stateIn, transition } from 'xstate';
import { steadyStep, withSteadyStep } from '../../../actors/runtime/steady-step.js';
import { LINKS } from '../../simulator/lossy-call.js';
import { meeting } from '../../simulator/meeting.js';
import { holds, within } from '../../support/checks.js';
import { describe } from '../../support/suite.js';

const say = (type) => emit(({ context }) => ({ type, count: context.count }));
const add = (params) => ({ type: 'add', params });

/** One of each thing that the cheap step takes, beside one of each that it must leave. */
const machine = setup({
  guards: { above: ({ event }, least) => event.n > least, full: ({ context }) => context.count > 20 },
  actions: {
    add: assign({ count: ({ context }, n) => context.count + n, touched: true }),
    double: enqueueActions(({ enqueue, check, event }) => {
      enqueue.assign(({ context }) => ({ count: 2 * context.count }));
      enqueue(say(check({ type: 'above', params: 2 }) ? 'high' : 'low'));
      if (event.n === 0) enqueue.raise({ type: 'ADD', n: 1 });
    }),
  },
}).createMachine({
  context: { count: 0, touched: false },
  type: 'parallel',
  on: { ADD: { actions: say('root') }, QUIET: { actions: say('root') } },
  states: {
    left: {
      initial: 'counting',
      on: { ADD: { guard: { type: 'above', params: 1 }, actions: [add(1), say('outer')] } },
      states: {
        counting: {
          always: { guard: 'full', target: 'emptied', actions: [say('full'), assign({ count: 0 })] },
          on: {
            ADD: [
              { guard: and([{ type: 'above', params: 3 }, stateIn({ right: 'on' })]), target: 'emptied' },
              {
                guard: { type: 'above', params: 2 },
                actions: [say('a'), add(({ event }) => event.n), say('b')],
              },
            ],
            DOUBLE: { actions: 'double' },
            BOTH: { actions: add(1) },
            QUIET: {},
            RAISE: { actions: [say('first'), raise({ type: 'FLIP' })] },
            PLAIN: { actions: [add(1), ({ event }) => event.noted?.()] },
          },
        },
        emptied: { entry: say('entered'), on: { '*': 'counting' } },
      },
    },
    right: {
      initial: 'off',
      on: { BOTH: { actions: say('right') } },
      states: { off: { on: { FLIP: 'on' } }, on: { on: { FLIP: 'off' } } },
    },
  },
});

function historyOf(logic, events) {
  const history = [];
  const actor = createActor(logic);
  actor.on('*', (emitted) => history.push([emitted, actor.getSnapshot().context]));
  actor.subscribe(({ value, context }) => history.push([value, context]));
  actor.start();
  for (const event of events) actor.send({ ...event, noted: () => history.push('plain') });
  return history;
}

/** From now on, holds each cheap step of `actor` against what XState makes of the same event. */
function compare(actor, tally) {
  const { logic } = actor;
  const own = logic.transition;
  logic.transition = (snapshot, event, scope) => {
    const emitted = [];
    const cheap = steadyStep(snapshot, event, {
      ...scope,
      defer: (run) => run(),
      emit: (each) => emitted.push(each),
    });
    tally.all++;
    if (cheap) {
      const [full, actions] = transition(snapshot.machine, snapshot, event);
      const expected = [full.value, full.context, actions.map(({ params }) => params.event)];
      if (isDeepStrictEqual([cheap.value, cheap.context, emitted], expected)) tally.same++;
      else tally.different.push(`${logic.id} ${event.type}`);
    }
    return own(snapshot, event, scope);
  };
}

describe('the cheap step of a machine', (test) => {
  test('any events give the same states, context and emitted events as with XState alone', () => {
    const type = fc.constantFrom('ADD', 'DOUBLE', 'BOTH', 'QUIET', 'RAISE', 'PLAIN', 'FLIP', 'UNKNOWN');
    const events = fc.array(fc.record({ type, n: fc.nat(4) }), { minLength: 30, maxLength: 60 });
    holds(
      fc.property(events, (list) =>
        assert.deepEqual(historyOf(withSteadyStep(machine), list), historyOf(machine, list)),
      ),
    );
  });

  test("in a lossy meeting it takes most of the stages' events, and answers each as XState does", async () => {
    const call = await meeting(LINKS.wifi);
    const tally = { all: 0, same: 0, different: [] };
    for (const end of [call.client, call.relay])
      for (const { stage } of end.running.values())
        for (const actor of [stage.actor, ...(stage.companions ?? [])]) compare(actor, tally);
    call.moving = true;
    await call.run(3);
    assert.deepEqual(tally.different, []);
    within(tally.all, 2000, Infinity);
    within(tally.same / tally.all, 0.75, 1);
  });
});
