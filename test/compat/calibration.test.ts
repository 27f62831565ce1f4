import assert from 'node:assert/strict';
import { Calibrator } from '../../actors/relay/timing/calibrator.js';
import { CalibrationStore } from '../../config/stores/calibration-store.js';
import { deviceName } from '../../config/secrets.js';
import { systemClock } from '../../model/system-clock.js';
import { temporaryFolder } from '../support/suite.js';
import { describeReleases, readJson } from './releases.js';
import { assertKeeps, assertSameKeys } from './shape.js';

/** A URL's path may hold a password, so a device is now known by a name that hides it. */
const named = ({ camera, microphone }) => ({
  camera: deviceName(camera),
  microphone: deviceName(microphone),
});

const calibratorIn = (folder, mode, pair) =>
  new Calibrator(systemClock, {
    storage: new CalibrationStore(folder, (_, message) => assert.fail(message)),
    configured: { audioUs: 0, videoUs: 0 },
    mode: () => mode,
    devices: () => pair && named(pair),
  });

describeReleases('The calibration', 'state/calibration.json', (test, release) => {
  const stored = release.json('state/calibration.json');
  const [mode] = Object.keys(stored.modes);

  test('every mode has its offsets and its label', () => {
    for (const [name, entry] of Object.entries(stored.modes)) {
      const expected = {
        calibration_default_audio_offset_us: entry.default.audioUs,
        calibration_default_video_offset_us: entry.default.videoUs,
        calibration_active_audio_offset_us: entry.active.audioUs,
        calibration_active_video_offset_us: entry.active.videoUs,
        calibration_source: entry.source,
        calibration_confidence: entry.confidence,
        calibration_updated_at: entry.updatedAt,
        calibration_detail: entry.detail,
      };
      assertKeeps(calibratorIn(release.copyOfState(), name).describe(), expected, name);
    }
  });

  test('every pair of devices, a URL among them, gets the offsets that the release gave it', () => {
    for (const { ok, calibration_pair: pair, ...reply } of release.json('calibration-replies.json')) {
      assert.ok(ok);
      assertKeeps(
        calibratorIn(release.copyOfState(), reply.calibration_mode, pair).describe(),
        reply,
        pair.camera,
      );
    }
  });

  test('a request that the release has carried out is not carried out again', async () => {
    const calibrator = calibratorIn(release.copyOfState(), mode);
    for (const id of stored.requests) await calibrator.handlers.nudge({ sound: 'later', request_id: id });
    assert.deepEqual(calibrator.active, stored.modes[mode].active);
  });

  test('a change to another mode loses nothing that was stored', async () => {
    const state = release.copyOfState();
    await calibratorIn(state, '64x48@1').handlers.nudge({ sound: 'later' });
    const pairs = stored.pairs.map((pair) => ({ ...pair, ...named(pair) }));
    assertKeeps(readJson(state, 'calibration.json'), { ...stored, pairs }, 'calibration.json');
  });

  test('a new file has every field', async () => {
    const state = temporaryFolder();
    for (const name of Object.keys(stored.modes)) {
      const { handlers } = calibratorIn(state, name, stored.pairs[0]);
      await handlers.nudge({ sound: 'later', request_id: name });
      await handlers.nudge({ sound: 'later', pair: true });
    }
    assertSameKeys(readJson(state, 'calibration.json'), stored, 'calibration.json');
  });
});
