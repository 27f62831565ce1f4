import assert from 'node:assert/strict';
import { expectHealthy, expectSpeech } from '../../../simulator/expectations.js';
import { Simulation } from '../../../simulator/simulation.js';
import { near, within } from '../../../support/checks.js';
import { describe } from '../../../support/suite.js';

describe('timing of a simulated call', (test) => {
  for (const sign of [1, -1]) {
    test(`four clocks that drift ${sign * 200} ppm against each other leave no gap and no skew`, async () => {
      const ppm = { microphone: 200 * sign, client: -200 * sign, relay: 200 * sign, output: -200 * sign };
      const call = await Simulation.call({ ppm });
      await expectHealthy(call, 120);
      near(call.relay.handlers['upstream-sync']().clock_drift_ppm, 400 * sign, 20);
    });
  }

  test('the delay rises at once with jitter and falls slowly after it', async () => {
    const call = await Simulation.call();
    const calm = (await call.run(15)).medianDelayMs;
    call.network.jitterMs = 70;
    await call.run(2);
    const raised = (await call.run(2)).medianDelayMs;
    within(raised, calm + 25, 200);
    call.network.jitterMs = 0;
    within((await expectSpeech(call, 3)).medianDelayMs, raised - 10, raised + 15);
    await expectHealthy(call, 50, 200);
    near((await call.run(2)).medianDelayMs, calm, 10);
  });

  for (const [offsets, skewMs] of [
    [{ audioUs: 720_000 }, 720],
    [{ videoUs: 350_000 }, -350],
    [{ audioUs: 1_500_000, videoUs: -1_500_000 }, 3000],
    [{ audioUs: -45_000 }, -45],
  ]) {
    test(`the offsets ${JSON.stringify(offsets)} are kept whole, starve nothing and are measured`, async () => {
      const call = await Simulation.call({ offsets });
      await call.run(4);
      const figures = await call.run(20);
      assert.deepEqual([figures.missing, figures.gaps], [0, 0]);
      within(figures.frames, 595, 605);
      near(figures.medianSkewMs, skewMs, 12);
      const sync = call.relay.handlers['upstream-sync']();
      assert.deepEqual([sync.health, sync.planner_freshness_reanchors, sync.drops], ['flowing', 0, {}]);
      assert.equal(sync.planner_sink_handoff_window_samples, 300);
      within(sync.planner_sink_handoff_abs_skew_p95_ms, 0, 3);
      // Reading never waits on playout, however long that takes.
      within(sync.planner_camera_server_receive_age_ms, 0, 50);
    });
  }
});
