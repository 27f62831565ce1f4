import fc from 'fast-check';
import { expectHealthy } from '../../../simulator/expectations.js';
import { Simulation } from '../../../simulator/simulation.js';
import { holds, within } from '../../../support/checks.js';
import { describe } from '../../../support/suite.js';
import { FAULTS } from '../../../simulator/faults.js';

describe('faults in a simulated call', (test) => {
  test('no run of faults plays anything old, out of order or out of sync', () => {
    const step = fc.tuple(fc.constantFrom(...Object.keys(FAULTS)), fc.integer({ min: 0, max: 2500 }));
    const property = fc.asyncProperty(
      fc.nat(1000),
      fc.array(step, { minLength: 2, maxLength: 5 }),
      async (seed, steps) => {
        const call = await Simulation.call({ seed }, (each) => (each.network.jitterMs = 10));
        for (const [name, pauseMs] of steps) {
          await FAULTS[name](call);
          await call.run(pauseMs / 1000);
        }
        await call.run(5);
        await expectHealthy(call, 2, 200);
        within(call.judge.oldestMs, 0, 1000);
        within(call.judge.between().p95SkewMs, 0, 10);
      },
    );
    return holds(property, 12);
  });
});
