import assert from 'node:assert/strict';
import fc from 'fast-check';
import { NEVER, Subject } from 'rxjs';
import { Budget } from '../../../actors/link/budget.js';
import { LEAST_BPS } from '../../../machines/link/bandwidth-estimator.js';
import { DeliveryMeter } from '../../../model/paths/delivery-meter.js';
import { QUEUED_US } from '../../../model/paths/path.js';
import { seeded, VirtualTime } from '../../simulator/virtual-time.js';
import { holds, near, within } from '../../support/checks.js';
import { describe } from '../../support/suite.js';

/** Two seconds of packets through a bottleneck, read after each. `stalled` holds up what would come between its times. */
function metered({ sentBps, linkBps, jitterUs = 0, offsetUs = 0, seed = 1, stalled = [0, 0] }) {
  const meter = new DeliveryMeter();
  const random = seeded(seed);
  const readings = [];
  let freeUs = 0;
  let cameUs = 0;
  for (let sentUs = 0; sentUs < 2e6; sentUs += 8e9 / sentBps) {
    freeUs = Math.max(freeUs, sentUs) + 8e9 / linkBps;
    cameUs = Math.max(cameUs, freeUs + jitterUs * random());
    if (cameUs > stalled[0] && cameUs < stalled[1]) cameUs = stalled[1];
    meter.add({ bytes: 1000, sentUs, cameUs: cameUs + offsetUs });
    readings.push(meter.read());
  }
  return readings.filter(Boolean);
}

const rates = fc.integer({ min: 300_000, max: 3_000_000 });
const offsets = fc.integer({ min: -1e9, max: 1e9 });

describe('the delivery meter', (test) => {
  test("an overloaded link shows its queue and its rate, whatever the clocks' offset", () =>
    holds(
      fc.property(rates, offsets, fc.integer({ min: 12, max: 30 }), (linkBps, offsetUs, tenths) => {
        const last = metered({ sentBps: (linkBps * tenths) / 10, linkBps, offsetUs }).at(-1);
        within(last.queueUs, QUEUED_US, Infinity);
        near(last.arrivedBps / linkBps, 1, 0.01);
      }),
      15,
    ));

  test('neither jitter nor one stall is taken for a queue', () =>
    holds(
      fc.property(rates, fc.nat(20_000), fc.nat(900_000), fc.nat(), (sentBps, jitterUs, stallUs, seed) => {
        const link = { sentBps, linkBps: 10 * sentBps, jitterUs, seed, stalled: [5e5, 5e5 + stallUs] };
        for (const { queueUs } of metered(link)) within(queueUs, 0, QUEUED_US);
      }),
      15,
    ));
});

describe('the budget', (test) => {
  const delivery = fc.record({
    queueUs: fc.oneof(fc.constant(0), fc.nat(2e6)),
    sentBps: fc.nat(50e6),
    arrivedBps: fc.nat(50e6),
    recentLoss: fc.constantFrom(0, 0.05, 0.9),
    linkBps: fc.option(fc.nat(1e9), { nil: undefined }),
  });

  function budgeted() {
    const time = new VirtualTime();
    const plans = [];
    const traits = { loss: 0, burst: 1, roundTripUs: 30_000 };
    const path = {
      deliveries$: new Subject(),
      keyWanted$: NEVER,
      traits,
      follow: (plan) => plans.push(plan),
    };
    const load = { soundBps: 48_000, pictureBps: 4e6, fps: 30 };
    const budget = new Budget(
      { clock: time.clock(), transitions: new Subject() },
      { load: () => load, fills: () => true },
    );
    budget.actor.start();
    budget.use(path);
    const read = async (each, ms) => {
      await time.run(ms / 1000);
      path.deliveries$.next(each);
    };
    /** The link carries all that the budget allows. */
    const calm = async (seconds) => {
      for (let ms = 0; ms < 1000 * seconds; ms += 50) {
        const { budgetBps } = plans.at(-1);
        await read({ queueUs: 0, sentBps: budgetBps, arrivedBps: budgetBps, recentLoss: 0 }, 50);
      }
    };
    return { budget, plans, read, calm };
  }

  test('no run of deliveries takes it out of its bounds, or keeps it down once the link is wide', () =>
    holds(
      fc.asyncProperty(fc.array(fc.tuple(delivery, fc.nat(500)), { maxLength: 30 }), async (deliveries) => {
        const { budget, plans, read, calm } = budgeted();
        for (const [each, ms] of deliveries) await read(each, ms);
        await calm(12);
        for (const { budgetBps, paceBps } of plans) {
          within(budgetBps, LEAST_BPS, 4.4e6);
          within(paceBps, budgetBps, 4 * budgetBps);
        }
        assert.deepEqual([budget.atCeiling, budget.videoBps], [true, 4e6]);
      }),
      20,
    ));

  test('its machine hears nothing while the verdict stays the same', async () => {
    const { budget, calm } = budgeted();
    let events = 0;
    budget.actor.subscribe(() => events++);
    await calm(5);
    assert.equal(events, 0);
  });

  test('it grows from the least, though only a thin picture is sent', async () => {
    const { plans, read } = budgeted();
    for (let turn = 0; turn < 5; turn++)
      await read({ queueUs: 500_000, sentBps: 1e6, arrivedBps: 50_000, recentLoss: 0 }, 50);
    assert.equal(plans.at(-1).budgetBps, LEAST_BPS);
    for (let turn = 0; turn < 100; turn++)
      await read({ queueUs: 0, sentBps: 57_000, arrivedBps: 57_000, recentLoss: 0 }, 50);
    within(plans.at(-1).budgetBps, 1.5 * LEAST_BPS, Infinity);
  });
});
