import assert from 'node:assert/strict';
import fc from 'fast-check';
import { createActor, SimulatedClock } from 'xstate';
import { decide } from '../../../actors/runtime/decide.js';
import { referenceChainMachine } from '../../../machines/link/reference-chain.js';
import { holds } from '../../support/checks.js';
import { describe } from '../../support/suite.js';

function chainWith(rising) {
  const clock = new SimulatedClock();
  const actor = createActor(referenceChainMachine, { clock, input: { rising } });
  const chain = { actor, clock, asks: 0 };
  actor.on('ask', () => chain.asks++);
  actor.start();
  chain.passes = (number, key) => {
    let passed = false;
    decide(actor, { type: 'FRAME', number, key }, { pass: () => (passed = true) });
    return passed;
  };
  return chain;
}

describe('the reference chain', (test) => {
  test('a frame passes exactly if all since the last key frame came whole', () => {
    const frames = fc.array(
      fc.record({ key: fc.boolean(), fate: fc.constantFrom('whole', 'whole', 'missing', 'damaged') }),
    );
    holds(
      fc.property(frames, fc.boolean(), (sent, rising) => {
        const chain = chainWith(rising);
        let intact = false;
        sent.forEach(({ key, fate }, at) => {
          intact = fate !== 'missing' && (key || intact);
          if (fate !== 'missing') assert.equal(chain.passes(at + 2, key), intact);
          if (fate !== 'damaged') return;
          intact = false;
          chain.actor.send({ type: 'LOST', reason: 'It is damaged.' });
        });
      }),
    );
  });

  test('a key frame is asked for once, and again on a timer until one comes', () => {
    const chain = chainWith(false);
    for (const number of [5, 6, 7]) chain.passes(number, false);
    chain.actor.send({ type: 'LOST', reason: 'It is damaged.' });
    assert.equal(chain.asks, 1);
    chain.clock.increment(1000);
    assert.equal(chain.asks, 2);
    chain.passes(8, true);
    chain.clock.increment(5000);
    assert.equal(chain.asks, 2);
  });

  test('a key frame with a lower number is overtaken only where numbers must rise', () => {
    for (const rising of [true, false]) {
      const chain = chainWith(rising);
      chain.passes(9, true);
      assert.equal(chain.passes(1, true), !rising);
    }
  });
});
