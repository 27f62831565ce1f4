import assert from 'node:assert/strict';
import { Simulation } from '../../../simulator/simulation.js';
import { near } from '../../../support/checks.js';
import { describe } from '../../../support/suite.js';

describe('blind healing', (test) => {
  /** A relay whose video timers all fire late, so that frames are handed over behind their sound. */
  async function lateFrames(lateMs, options = { blindHeal: true }) {
    const call = await Simulation.call(options);
    const { uvc } = call.relay;
    const show = uvc.show.bind(uvc);
    uvc.show = (...args) => call.time.at(call.time.nowUs + lateMs * 1000, () => show(...args));
    await call.run(40);
    return call;
  }
  const skewOf = async (call) => (await call.run(2)).medianSkewMs;

  test('it is off unless asked for', async () => near(await skewOf(await lateFrames(30, {})), -30, 3));

  test('it cancels a steady hand-off skew, saves none of it, and stands still for a probe', async () => {
    const call = await lateFrames(30);
    near(await skewOf(call), 0, 5);
    const saved = await call.ask('calibration-save-default');
    assert.deepEqual([saved.calibration_source, saved.calibration_default_video_offset_us], ['blind', 0]);
    await call.ask('calibration-hold', { seconds: 20 });
    await call.run(10);
    near(await skewOf(call), -30, 3);
    assert.equal(call.entered('healer', /blind/).at(-1).state, 'blind.on.held');
  });

  test('its whole correction is bounded', async () => near(await skewOf(await lateFrames(90)), -30, 3));

  test('it refuses when hand-off skew is over 120 ms', async () => {
    const call = await lateFrames(240);
    assert.equal((await call.ask('calibration')).calibration_blind_video_offset_us, 0);
    assert.match(call.relay.status().stages.healer, /blind\.on\.gated/);
  });
});
