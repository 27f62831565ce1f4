import assert from 'node:assert/strict';
import fc from 'fast-check';
import { expectHealthy } from '../../../simulator/expectations.js';
import { seatCall } from '../../../simulator/seat.js';
import { holds, near, within } from '../../../support/checks.js';
import { describe } from '../../../support/suite.js';
import { anythingHeld, controlled } from '../../../simulator/controlled-seat.js';

describe("the host's sound, simulated", (test) => {
  for (const sign of [1, -1]) {
    test(`it plays fresh and unbroken while four clocks drift ${200 * sign} ppm, and the call goes on`, async () => {
      const call = await seatCall({
        ppm: { host: 200 * sign, relay: -200 * sign, client: 200 * sign, ear: -200 * sign },
      });
      call.seat.listen();
      await call.run(3);
      const fromUs = call.time.nowUs;
      await expectHealthy(call, 120);
      assert.equal(call.seat.heard.between(fromUs).gaps, 0);
      within(call.seat.heard.lastSound.delayMs, 0, 90);
      near(call.seat.heard.lastSound.atUs, call.time.nowUs, 60_000);
    });
  }
});

describe('input, simulated', (test) => {
  test('whatever is typed leaves nothing held, and no trace of itself in states, logs or status', () => {
    const event = fc.oneof(
      fc.record({ kind: fc.constant('key'), code: fc.nat(300), down: fc.boolean() }),
      fc.record({ kind: fc.constant('button'), code: fc.nat(40), down: fc.boolean() }),
      fc.record({ kind: fc.constantFrom('move', 'point', 'wheel'), x: fc.integer(), y: fc.integer() }),
      fc.record({
        kind: fc.constant('paste'),
        text: fc.constantFrom('hunter2', 'hunter2é'),
        layout: fc.constantFrom('us', 'de', 'constructor'),
      }),
    );
    const property = fc.asyncProperty(fc.array(event, { maxLength: 30 }), async (events) => {
      const { call, input } = await controlled();
      for (const each of events) {
        input.send(each);
        await call.run(0.03);
      }
      input.close();
      await call.run(0.1);
      assert.ok(!anythingHeld(call));
      assert.doesNotMatch(
        JSON.stringify([call.transitions, call.logs, call.relay.status()]),
        /hunter|é|"code"/,
      );
    });
    return holds(property, 40);
  });
});
