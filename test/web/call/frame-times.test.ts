import assert from 'node:assert/strict';
import { percentile, steps } from '../../../model/basics/numbers.js';
import { FrameTimes } from '../../../web/call/devices/frame-times.js';
import { seeded } from '../../simulator/virtual-time.js';
import { within } from '../../support/checks.js';
import { describe } from '../../support/suite.js';

describe('the stamps of frames that are only noticed', (test) => {
  for (const fps of [30, 24, 15]) {
    test(`a camera that gives ${fps} for 30 is stamped near its capture, also once the tab is hidden`, () => {
      const random = seeded(fps);
      const times = new FrameTimes(30);
      const stampsUs = [];
      const errorsMs = [];
      for (let frame = 0; frame < 600; frame++) {
        const capturedUs = (frame * 1e6) / fps;
        stampsUs.push(times.stamp(capturedUs + 40_000 + 16_000 * random()));
        if (frame < 100) times.noteCaptureTime(capturedUs);
        else errorsMs.push(Math.abs(stampsUs.at(-1) - capturedUs) / 1000);
      }
      // As noticed, they are up to 8 ms either side of their usual delay.
      within(percentile(errorsMs, 0.95), 0, 6);
      assert.ok(Math.min(...steps(stampsUs.slice(100))) > 0.6e6 / fps);
    });
  }

  test('a frame after a pause is not dated back, and capture times on another clock are ignored', () => {
    const times = new FrameTimes(30);
    for (let frame = 0; frame < 30; frame++) {
      times.stamp(frame * 33_333);
      times.noteCaptureTime(frame % 2 ? 1e15 : -1e9);
    }
    assert.equal(times.stamp(3e6), 3e6);
  });
});
