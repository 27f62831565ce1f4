import assert from 'node:assert/strict';
import fc from 'fast-check';
import { Subject } from 'rxjs';
import { FrameBudget } from '../../../actors/link/frame-budget.js';
import { VirtualTime } from '../../simulator/virtual-time.js';
import { holds, within } from '../../support/checks.js';
import { describe } from '../../support/suite.js';

/** A codec that is given as many frames as its budget allows. */
function codecWith(wantedFps, kind = 'camera') {
  const time = new VirtualTime();
  const stalls$ = new Subject();
  const codec = { changes: 0, events: 0 };
  const budget = new FrameBudget(
    { clock: time.clock(), log() {}, stalls$, transitions: { next() {} } },
    { kind, wantedFps: () => wantedFps, outranked: () => kind === 'screen', changed: () => codec.changes++ },
  );
  budget.actor.start().subscribe(() => codec.events++);
  /** Each frame's cost is multiplied by `noise()`. `stalled` is the share of the time that the event loop loses. */
  async function run({ seconds, costMs, stalled = 0, noise = () => 1 }) {
    for (const endUs = time.nowUs + 1e6 * seconds; time.nowUs < endUs;) {
      const intervalUs = 1e6 / Math.min(wantedFps, budget.maxFps || Infinity);
      await time.run(intervalUs / 1e6);
      if (stalled > 0) stalls$.next(stalled * intervalUs);
      budget.note(1000 * costMs * noise());
    }
  }
  return Object.assign(codec, { budget, run, stalls$, fps: () => budget.maxFps || wantedFps });
}

const rates = fc.constantFrom(5, 15, 30);
const costs = fc.integer({ min: 1, max: 600 });
const pasts = fc.array(
  fc.record({
    seconds: fc.integer({ min: 1, max: 4 }),
    costMs: costs,
    stalled: fc.constantFrom(0, 0.15, 0.5),
  }),
  { maxLength: 3 },
);

async function after(past, wantedFps) {
  const codec = codecWith(wantedFps);
  for (const stretch of past) await codec.run(stretch);
  return codec;
}

describe('the frame budget', (test) => {
  test('whatever came before, a calm computer ends at a rate that fits and wastes little', () =>
    holds(
      fc.asyncProperty(pasts, rates, costs, async (past, wantedFps, costMs) => {
        const codec = await after(past, wantedFps);
        await codec.run({ seconds: 35, costMs });
        const load = (codec.fps() * costMs) / 1000;
        assert.ok(load < 1);
        // Rates are whole, so one frame more is the least step.
        if (codec.budget.maxFps > 0) assert.ok(load + costMs / 1000 > 0.6);
        if (wantedFps * costMs <= 750) assert.equal(codec.budget.maxFps, 0);
      }),
      40,
    ));

  test('whatever came before, lasting stalls leave most of the time to the sound', () =>
    holds(
      fc.asyncProperty(pasts, fc.integer({ min: 26, max: 80 }), async (past, costMs) => {
        const codec = await after(past, 30);
        await codec.run({ seconds: 7, costMs, stalled: 0.5 });
        within(codec.fps() * costMs, costMs, 250);
        assert.deepEqual([codec.budget.short, codec.budget.sliced], [true, false]);
      }),
      40,
    ));

  test('a cost that wavers by a twentieth changes the rate at most twice', () =>
    holds(
      fc.asyncProperty(
        costs,
        fc.infiniteStream(fc.double({ min: 0.95, max: 1.05, noNaN: true })),
        async (costMs, noises) => {
          const codec = codecWith(30);
          const seen = new Set();
          codec.budget.actor.subscribe(({ context }) => context.maxFps > 0 && seen.add(context.maxFps));
          await codec.run({ seconds: 10, costMs, noise: () => noises.next().value });
          assert.ok(seen.size <= 2 && codec.changes <= 3, `${codec.changes} changes`);
        },
      ),
      60,
    ));

  test('a steady cost sends the machine no events', () =>
    holds(
      fc.asyncProperty(costs, fc.constantFrom(0, 0.5), async (costMs, stalled) => {
        const codec = codecWith(30);
        await codec.run({ seconds: 6, costMs, stalled });
        const { events } = codec;
        await codec.run({ seconds: 4, costMs, stalled });
        assert.equal(codec.events, events);
      }),
      30,
    ));

  test('a screen yields before the camera does', async () => {
    const camera = codecWith(30);
    const screen = codecWith(30, 'screen');
    for (const codec of [camera, screen]) await codec.run({ seconds: 4, costMs: 28, stalled: 0.15 });
    assert.deepEqual([camera.fps(), screen.fps()], [30, 7]);
  });

  test('a codec that rests has no limit, and no longer watches for stalls', async () => {
    const codec = await after([{ seconds: 4, costMs: 50, stalled: 0.5 }], 30);
    assert.deepEqual([codec.fps(), codec.stalls$.observed], [4, true]);
    codec.budget.rest();
    assert.deepEqual([codec.fps(), codec.budget.short, codec.stalls$.observed], [30, false, false]);
  });
});
