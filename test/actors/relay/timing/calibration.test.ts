import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { measure } from '../../../../actors/probes/measure.js';
import { summaryOf, writeOutcome } from '../../../../actors/probes/summaries.js';
import { expectHealthy } from '../../../simulator/expectations.js';
import { ProbedSimulation } from '../../../simulator/probed.js';
import { Simulation } from '../../../simulator/simulation.js';
import { near, within } from '../../../support/checks.js';
import { describe, temporaryFolder } from '../../../support/suite.js';
import { calibrated } from '../../../simulator/calibrated.js';

describe('calibration', (test) => {
  for (const [kind, other, probe] of [
    ['audio', 'video', 'direct'],
    ['video', 'audio', 'uplink'],
  ]) {
    test(`180 ms hidden after the ${kind} sink is found by the ${probe} probe, and replaces an old offset`, async () => {
      const lab = new ProbedSimulation({ probe, offsets: { videoUs: 700_000 } });
      lab.hiddenMs[kind] = 180;
      const summary = summaryOf(await calibrated(lab));
      assert.deepEqual(
        [summary.saved, summary[`${kind}_target_offset_us`]],
        [true, 0],
        JSON.stringify(summary),
      );
      near(summary[`${other}_target_offset_us`], 180_000, 3000);
      near(summary.confirmation.median_skew_ms, 0, 2);
      lab.killRelay();
      lab.startRelay();
      assert.equal(
        (await lab.ask('calibration'))[`calibration_default_${other}_offset_us`],
        summary[`${other}_target_offset_us`],
      );
    });
  }

  test('weak evidence changes nothing, and the layer is named', async () => {
    const lab = new ProbedSimulation();
    const folder = temporaryFolder();
    lab.hiddenMs.audio = 180;
    lab.rig.schedule.seconds = 4;
    await writeOutcome(folder, await calibrated(lab, {}, folder));
    const summary = JSON.parse(readFileSync(join(folder, 'output-delay-calibration.json'), 'utf8'));
    assert.deepEqual(
      [summary.applied, lab.stored, summary.root_cause.layer],
      [false, undefined, 'USB, host or probe'],
    );
    assert.match(summary.refusal_reasons[0], /needs 13 pairs/);
  });

  test('a path in sync but slow passes sync and fails freshness', async () => {
    const lab = new ProbedSimulation();
    lab.hiddenMs = { audio: 400, video: 400 };
    const { report, freshness } = await lab.finish(measure(lab.rig, lab.mode, temporaryFolder()));
    assert.deepEqual([report.verdict.status, freshness.status], ['preferred', 'stale']);
    near(freshness.device_overhead_ms, 400, 3);
    within(freshness.p95_age_ms, 440, 500);
  });
});

describe('the direct probe', (test) => {
  test('it is checked first, leaves a call alone unless told, and can be cancelled', async () => {
    const call = await Simulation.call();
    const refusal = (body) =>
      call.ask('output-delay-probe', body).then(assert.fail, (error) => error.message);
    assert.match(await refusal({ pulse_width_ms: 1000, take_over: true }), /period must be/);
    assert.match(await refusal({ duration_seconds: 4e9, take_over: true }), /from 0 to 300/);
    const refused = refusal({ video_delay_us: 500_000 });
    await expectHealthy(call);
    assert.match(await refused, /in a call with client/);

    const cancelled = refusal({ take_over: true });
    await call.run(2);
    assert.match(call.client.outcome.message, /probe took the call over/);
    assert.match(await refusal({}), /running already/);
    await call.ask('probe-cancel');
    await call.run(1);
    assert.deepEqual([await cancelled, call.relay.status().client], ['The probe was cancelled.', null]);
  });

  test('its timeline has each hand-off, with the delays that were asked for', async () => {
    const simulation = new Simulation();
    const reply = simulation.ask('output-delay-probe', {
      duration_seconds: 7,
      event_width_codes: '3, 9,',
      audio_delay_us: 90_000,
    });
    await simulation.run(9);
    const { events } = JSON.parse((await reply).server_timeline_json);
    assert.deepEqual(
      events.map(({ code }) => code),
      [3, 9, 3],
    );
    for (const event of events) near(event.server_feed_delta_ms, 90, 2);
    assert.match(events[0].video_feed_unix_ns, /^\d{19}$/);
  });
});

describe('offsets by command', (test) => {
  const skewOf = async (call) => (await call.run(2), (await call.run(1)).medianSkewMs);

  test('a nudge moves sound by 5 ms without a break, once however often it is retried', async () => {
    const call = await Simulation.call();
    const before = await skewOf(call);
    await Promise.all([1, 2].map(() => call.ask('nudge', { sound: 'later', request_id: 'once' })));
    near((await skewOf(call)) - before, 5, 1.5);
    assert.equal(call.judge.gaps.length, 0);
    call.killRelay();
    call.startRelay();
    assert.equal(
      (await call.ask('nudge', { sound: 'later', request_id: 'once' })).calibration_active_audio_offset_us,
      5000,
    );
  });

  test('active, default and factory are kept apart, for each mode', async () => {
    const call = new Simulation();
    const video = async (...request) => {
      const state = await call.ask(...request);
      return [state.calibration_active_video_offset_us, state.calibration_default_video_offset_us];
    };
    const add = (us) => video('calibrate', { audio_delta_us: 0, video_delta_us: us });
    assert.deepEqual(await add(1000), [1000, 0]);
    assert.deepEqual(await video('calibration-save-default'), [1000, 1000]);
    assert.deepEqual(await add(-3000), [-2000, 1000]);
    await assert.rejects(add(1_600_000), /Nothing was changed/);
    await call.ask('mode', { mode: '64x48@20' });
    assert.deepEqual(await video('calibration'), [0, 0]);
    await call.ask('mode', { mode: '64x48@30' });
    assert.deepEqual(await video('calibration-restore-default'), [1000, 1000]);
    assert.deepEqual(await video('calibration-restore-factory'), [0, 1000]);
  });

  test('the offset of a camera and microphone follows that pair', async () => {
    const call = await Simulation.call();
    await call.ask('calibration-set', { audio_us: 0, video_us: -300_000, pair: true });
    near(await skewOf(call), 300, 3);
    call.client.capture.choose({ camera: 'other' });
    near(await skewOf(call), 0, 3);
    call.client.capture.choose({ camera: 'camera' });
    near(await skewOf(call), 300, 3);
  });

  test('a trial that nobody ends rolls back by itself', async () => {
    const call = await Simulation.call();
    await call.ask('calibration-set', { audio_us: 50_000, video_us: 0, trial_seconds: 4 });
    near(await skewOf(call), 50, 3);
    near(await skewOf(call), 0, 3);
    await assert.rejects(call.ask('calibration-save-default', { trial: true }), /trial has ended/);
    assert.equal(call.stored, undefined);
  });
});
