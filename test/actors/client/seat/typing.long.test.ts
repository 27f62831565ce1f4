import assert from 'node:assert/strict';
import fc from 'fast-check';
import { assertCleanPrefix, assertExact, scenes, WAYS } from '../../../simulator/typing.js';
import { describe } from '../../../support/suite.js';

const seed = Number(process.env.TYPING_SEED ?? 1);

describe('typing across a stalling link, simulated at length', (test) => {
  for (const way of WAYS) {
    test(`by ${way} the host gets what the person did through stalls of up to 3 s, in 1,000 runs`, async () => {
      const differences = [];
      const exact = async (scene) => void differences.push(...(await assertExact(scene, way)));
      await fc.assert(fc.asyncProperty(scenes([50, 3000]), exact), {
        seed,
        numRuns: 1000,
        endOnFailure: true,
      });
      const count = (more) => differences.filter((each) => each === more).length;
      console.log(
        `Holds by repeats too many: ${[-2, -1, 0, 1, 2, 3, 4].map((more) => `${more}: ${count(more)}`).join(', ')}`,
      );
    });

    test(`by ${way} a longer cut gives a clean beginning and a notice, in 200 runs`, async () => {
      const outcomes = [];
      const clean = async (scene) => void outcomes.push(await assertCleanPrefix(scene, way));
      await fc.assert(fc.asyncProperty(scenes([3000, 15_000], 1), clean), {
        seed,
        numRuns: 200,
        endOnFailure: true,
      });
      assert.ok(outcomes.filter((each) => each === 'stopped').length > 100);
    });
  }
});
