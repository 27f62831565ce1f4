import assert from 'node:assert/strict';
import { calibrate } from '../../../../actors/probes/calibrate.js';
import { summaryOf } from '../../../../actors/probes/summaries.js';
import { formatMode } from '../../../../model/media.js';
import { ProbedSimulation } from '../../../simulator/probed.js';
import { near } from '../../../support/checks.js';
import { describe, temporaryFolder } from '../../../support/suite.js';
import { calibrated, PLAN } from '../../../simulator/calibrated.js';

describe('calibration', (test) => {
  test('each mode of a matrix is calibrated by itself, and its offset survives a kill', async () => {
    const lab = new ProbedSimulation();
    lab.hiddenMs.audio = 180;
    const saved = [];
    for (const mode of [lab.mode, { width: 320, height: 240, fps: 20 }]) {
      await lab.ask('mode', { mode: formatMode(mode) });
      const summary = summaryOf(await lab.finish(calibrate(lab.rig, mode, PLAN, temporaryFolder())));
      assert.equal(summary.saved, true, JSON.stringify(summary));
      near(summary.video_target_offset_us, 180_000, 5000);
      saved.push(summary.video_target_offset_us);
    }
    lab.killRelay();
    lab.startRelay();
    assert.equal((await lab.ask('calibration')).calibration_effective_video_offset_us, saved[0]);
  });

  test('a failed confirmation rolls back', async () => {
    const lab = new ProbedSimulation();
    lab.onRecord = (count) => (lab.hiddenMs.audio = 100 * count);
    const { applied, saved, refusals } = await calibrated(lab);
    assert.deepEqual([applied, saved, lab.stored], [true, false, undefined]);
    assert.match(refusals[0], /not confirmed.*audio late/);
    assert.equal((await lab.ask('calibration')).calibration_effective_video_offset_us, 0);
  });

  test('weak segments steer by bounded steps, and only good evidence is saved', async () => {
    const lab = new ProbedSimulation();
    lab.hiddenMs.audio = 340;
    const { seconds } = lab.rig.schedule;
    lab.onRecord = (count) => (lab.rig.schedule.seconds = count < 3 ? 4 : seconds);
    const { segments, saved } = await calibrated(lab, { segments: 4 });
    assert.deepEqual(
      segments.map(({ decision }) => decision?.mode),
      ['provisional', 'provisional', 'ready', undefined],
    );
    [0, 150, 245, 340].forEach((ms, at) => near(segments[at].used.videoUs / 1000, ms, 3));
    assert.equal(saved, true);
  });
});
