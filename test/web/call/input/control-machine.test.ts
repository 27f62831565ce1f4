import assert from 'node:assert/strict';
import fc from 'fast-check';
import { createActor, SimulatedClock } from 'xstate';
import { controlMachine, MAY_NOT } from '../../../../web/call/input/control-machine.js';
import { describe } from '../../../support/suite.js';

function startControl(mayType = true) {
  const clock = new SimulatedClock();
  const actor = createActor(controlMachine, { clock });
  const deeds = [];
  actor.on('*', ({ type }) => deeds.push(type));
  function send(...events) {
    for (const event of events)
      if (typeof event === 'number') clock.increment(event);
      else actor.send(typeof event === 'string' ? { type: event } : event);
    return actor.getSnapshot();
  }
  actor.start();
  send({ type: 'JOINED', mayType });
  return { deeds, send };
}

const refused = (lost) => ({ type: 'REFUSED', reason: 'Somebody else types.', lost });
const say = (text) => ({ type: 'SAY', text });

describe("who has the host's keyboard in the call page", (test) => {
  test('the user is greeted once for each turn, and only when the host hears', () => {
    const { deeds, send } = startControl();
    send('TAKE', 'TAKE', 'UNHEARD');
    assert.deepEqual(deeds, ['capture']);
    send('HEARD', 'UNHEARD', 'HEARD', 'HAND_BACK');
    assert.deepEqual(deeds, ['capture', 'greet', 'release']);
  });

  test('a browser that may not type is told so, and captures nothing', () => {
    const { deeds, send } = startControl(false);
    assert.deepEqual([send('TAKE').context.hint, send().hasTag('may-send'), deeds], [MAY_NOT, false, []]);
  });

  test('after a refusal that lost keys, nothing is sent until the user goes on', () => {
    const { deeds, send } = startControl();
    assert.equal(send('TAKE', refused(true), 'TAKE').hasTag('may-send'), false);
    assert.deepEqual(deeds, ['capture', 'release', 'close']);
    assert.ok(send('GO_ON', 'TAKE').matches('held'));
    assert.equal(send(refused(false)).context.hint, 'Somebody else types.');
    assert.ok(send('TAKE').matches('held'));
  });

  test('each hint gets its own eight seconds', () => {
    const { send } = startControl();
    assert.equal(send(say('first'), 7000, say('second'), 7000).context.hint, 'second');
    assert.equal(send(1000).context.hint, '');
  });

  test('whatever happens, every capture is released before the next, and before the stream closes', () => {
    const event = fc.constantFrom(
      ...['TAKE', 'HAND_BACK', 'HEARD', 'UNHEARD', 'GO_ON', 'LEFT'],
      ...[{ type: 'JOINED', mayType: true }, refused(true), refused(false)],
    );
    const holds = (events) => {
      const { deeds, send } = startControl();
      send(...events, 'LEFT');
      assert.match(`${deeds.join(' ')} `, /^(capture (greet )?release |close )*$/);
    };
    fc.assert(fc.property(fc.array(event, { maxLength: 40, size: 'max' }), holds), { seed: 1, numRuns: 60 });
  });
});
