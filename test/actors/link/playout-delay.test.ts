import assert from 'node:assert/strict';
import fc from 'fast-check';
import { createActor, SimulatedClock } from 'xstate';
import { DelayEstimator, LOW_LATENCY, MAX_DELAY_US, USUAL } from '../../../machines/link/delay-estimator.js';
import { ForgettingHistogram } from '../../../machines/link/forgetting-histogram.js';
import { playoutDelayMachine } from '../../../machines/link/playout-delay.js';
import { holds, near, within } from '../../support/checks.js';
import { describe } from '../../support/suite.js';

const STEP_MS = 20;
const LEAST_MS = 50;
const CALM_MS = 55;

/** The estimator and its chart. `run` feeds them one packet a step, whose `{ sound, frame, quiet }` are in ms. */
function playout(pace = USUAL) {
  const clock = new SimulatedClock();
  const actor = createActor(playoutDelayMachine, { clock }).start();
  const delay = new DelayEstimator(pace, 1000 * LEAST_MS, (verdict) => {
    call.verdicts++;
    actor.send(verdict);
  });
  const call = { delay, verdicts: 0, jumpsMs: [], lateSounds: 0, ms: () => delay.delayUs / 1000 };
  actor.on('jump', () => {
    const beforeMs = call.ms();
    delay.jump();
    call.jumpsMs.push(call.ms() - beforeMs);
  });
  call.run = (seconds, packetAt = () => ({})) => {
    for (let ms = 0; ms < 1000 * seconds; ms += STEP_MS) {
      clock.increment(STEP_MS);
      const { sound = 40, frame = 40, quiet = 0 } = packetAt(ms);
      const need = { leastUs: 1000 * LEAST_MS, soundUs: 1000 * sound, frameUs: 1000 * frame };
      delay.take(need, 1000 * quiet, 1000 * clock.now());
      if (sound > call.ms()) call.lateSounds++;
    }
  };
  /** The backlog comes all at once. */
  call.stall = (stallMs) => {
    clock.increment(stallMs);
    for (let heldMs = stallMs; heldMs >= 0; heldMs -= STEP_MS)
      delay.take({ leastUs: 1000 * LEAST_MS, soundUs: 1000 * (40 + heldMs) }, 0, 1000 * clock.now());
  };
  call.run(1);
  return call;
}

const between = (min, max) => fc.integer({ min, max });
const packets = fc.array(
  fc.record({ sound: between(-100, 1200), frame: between(-100, 1200), quiet: between(0, 900) }),
  { minLength: 1, maxLength: 30 },
);
/** Repeats `list` for ever, with each entry lasting `lengthMs`. */
const cycle = (list, lengthMs) => (ms) => list[Math.floor(ms / lengthMs) % list.length];

describe('the forgetting histogram', (test) => {
  test('a quantile is the least bucket that covers its share of the weight', () => {
    const values = fc.array(between(-50, 1100), { maxLength: 80 });
    const property = fc.property(values, between(1, 99), (all, percent) => {
      const histogram = new ForgettingHistogram(10, 1000, 30);
      all.forEach((value) => histogram.add(value));
      const weightOf = (at) => Math.exp((at + 1 - all.length) / 30) * (1 - Math.exp(-1 / 30));
      const above = (limit) =>
        all.reduce((sum, value, at) => sum + (Math.min(value, 1000) > limit ? weightOf(at) : 0), 0);
      const found = histogram.quantileUs(percent / 100);
      assert.ok(above(found) <= 1 - percent / 100 + 1e-9);
      assert.ok(found === 0 || above(found - 10) > 1 - percent / 100 - 1e-9);
    });
    holds(property);
  });
});

describe('the playout delay', (test) => {
  test('while it fits, its chart is told nothing', () => {
    const call = playout();
    call.run(10);
    assert.deepEqual([call.ms(), call.verdicts], [CALM_MS, 0]);
  });

  test('whatever comes, it stays within its bounds, only slews between jumps, and returns with calm', () => {
    const pace = fc.constantFrom(USUAL, LOW_LATENCY);
    const property = fc.property(pace, packets, between(STEP_MS, 1000), (each, list, lengthMs) => {
      const call = playout(each);
      for (let ms = 0; ms < 6000; ms += STEP_MS) {
        const before = { ms: call.ms(), jumps: call.jumpsMs.length };
        call.run(STEP_MS / 1000, () => cycle(list, lengthMs)(ms));
        within(call.ms(), CALM_MS, MAX_DELAY_US / 1000);
        if (call.jumpsMs.length === before.jumps) near(call.ms(), before.ms, 0.005 * STEP_MS);
      }
      call.run(80);
      near(call.ms(), CALM_MS, 0.001);
    });
    holds(property, 30);
  });

  test('jitter raises it at once, so that no sound is late', () => {
    const property = fc.property(
      fc.array(between(0, 195), { minLength: 1 }),
      between(20, 3000),
      (list, ms) => {
        const call = playout();
        const sounds = list.map((sound) => ({ sound }));
        call.run(10, cycle(sounds, ms));
        assert.equal(call.lateSounds, 0);
      },
    );
    holds(property, 40);
  });

  test('one stall leaves it alone, however long', () => {
    const property = fc.property(between(170, 3000), (stallMs) => {
      const call = playout();
      call.stall(stallMs);
      call.run(3);
      assert.deepEqual([call.ms(), call.jumpsMs], [CALM_MS, []]);
    });
    holds(property, 40);
  });

  test('a link that stays slower is followed within 0.6 s, by one jump', () => {
    const property = fc.property(between(60, 840), (sound) => {
      const call = playout();
      call.run(5, () => ({ sound }));
      within(call.lateSounds * STEP_MS, 0, 600);
      near(call.ms(), sound + 5, 2);
      assert.equal(call.jumpsMs.length, 1);
    });
    holds(property, 40);
  });

  test('stalls that keep coming are covered, and it stays up while they last', () => {
    const property = fc.property(between(170, 450), between(1, 3), (stallMs, seconds) => {
      const call = playout();
      for (let stall = 0; stall < 12; stall++) {
        call.stall(stallMs);
        call.run(seconds);
        if (stall >= 4) within(call.ms(), 40 + stallMs, 50 + stallMs);
      }
      assert.equal(call.jumpsMs.length, 1);
    });
    holds(property, 20);
  });

  test('stalls that no conversation could bear are not covered', () => {
    const call = playout();
    for (let stall = 0; stall < 12; stall++) {
      call.stall(600);
      call.run(1);
    }
    assert.deepEqual([call.ms(), call.jumpsMs], [CALM_MS, []]);
  });

  test('within 7.5 s of a bad spell, however long, it is as it was', () => {
    const property = fc.property(between(250, 800), between(1, 60), (sound, seconds) => {
      const call = playout();
      call.run(seconds, () => ({ sound }));
      call.run(7.5);
      assert.deepEqual([call.ms(), call.jumpsMs.length], [CALM_MS, 2]);
    });
    holds(property, 20);
  });

  test('a cut in a pause takes no more than the pause', () => {
    const property = fc.property(between(90, 140), between(0, 200), (sound, quiet) => {
      const call = playout();
      call.run(0.02, () => ({ sound }));
      call.run(2, () => ({ quiet }));
      const cutsMs = call.jumpsMs.slice(1).map((byMs) => -byMs);
      assert.ok(cutsMs.every((cutMs) => cutMs <= quiet));
      if (quiet >= sound - LEAST_MS) assert.deepEqual([cutsMs.length, call.ms()], [1, CALM_MS]);
    });
    holds(property, 60);
  });

  test('with no pause, low latency cuts after each hiccup, and the usual pace after none', () => {
    const cuts = (pace) => {
      const call = playout(pace);
      for (let hiccup = 0; hiccup < 3; hiccup++) call.run(12, (ms) => ({ sound: ms === 0 ? 140 : 40 }));
      return call.jumpsMs.filter((byMs) => byMs < 0).length;
    };
    assert.deepEqual([cuts(LOW_LATENCY), cuts(USUAL)], [3, 0]);
  });

  test('a run of late frames does not move it, but resends that keep coming do', () => {
    const call = playout();
    call.run(5, (ms) => ({ frame: Math.max(40, 400 - ms) }));
    assert.equal(call.ms(), CALM_MS);
    call.run(5, (ms) => ({ frame: ms % 500 === 0 ? 160 : 40 }));
    assert.deepEqual([call.ms(), call.jumpsMs.length], [165, 1]);
  });

  test("a shortage of CPU is forgotten, and the link's own jitter is not", () => {
    const call = playout();
    const jitter = (ms) => ({ sound: ms % 200 === 0 ? 100 : 40 });
    call.run(4, jitter);
    call.delay.noteShortage(true, 5e6);
    call.run(4, () => ({ sound: 200 }));
    call.delay.noteShortage(false, 9e6);
    call.run(3, jitter);
    assert.deepEqual([call.ms(), call.jumpsMs.length], [105, 3]);
  });
});
