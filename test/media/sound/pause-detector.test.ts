import assert from 'node:assert/strict';
import { PauseDetector } from '../../../media/sound/pause-detector.js';
import { describe } from '../../support/suite.js';

/** The milliseconds of pause after each `[peak, ms]` in turn. */
function pausesAfter(...stretches) {
  const detector = new PauseDetector();
  return stretches.map(([peak, ms]) => {
    let quietUs;
    for (let at = 0; at < ms; at += 10) quietUs = detector.add(peak, 10_000);
    return quietUs / 1000;
  });
}

describe('pauses in speech', (test) => {
  test('room noise between words is a pause, and the next word ends it at once', () => {
    assert.deepEqual(pausesAfter([0.5, 500], [0.02, 270], [0.3, 10]), [0, 250, 0]);
  });

  test('steady sound is no pause, even if it is soft', () => {
    assert.deepEqual(pausesAfter([0.02, 2000], [0.5, 500], [0.02, 20_000]), [0, 0, 0]);
  });

  test('silence is a pause with no speech before it', () => {
    assert.deepEqual(pausesAfter([0, 100], [0.001, 60_000]), [100, 900]);
  });
});
