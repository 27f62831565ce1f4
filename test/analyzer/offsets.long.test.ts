import assert from 'node:assert/strict';
import { near, within } from '../support/checks.js';
import { describe } from '../support/suite.js';
import { reportOn } from './scene.js';
import { stimulus } from './stimulus-recording.js';

describe('analysis of a known offset', (test) => {
  for (const [container, fps, offsetMs, periodMs] of [
    ['mp4', 15, -2000],
    ['mp4', 30, 37],
    ['mp4', 60, 1000],
    ['webm', 20, 2000],
    ['webm', 24, -1000, 730],
    ['webm', 50, 0],
    ['mkv', 15, 0, 910],
    ['mkv', 25, -333],
    ['mkv', 60, 1499],
  ]) {
    test(`the coded stimulus in ${container} at ${fps} fps reads ${offsetMs} ms`, async () => {
      const report = await reportOn(await stimulus(container, fps, offsetMs, { periodMs }));
      assert.equal(report.coded_events, true, report.verdict.reason);
      near(report.median_skew_ms, offsetMs, 2);
      assert.deepEqual(
        report.paired_events.slice(0, 6).map((event) => event.event_code),
        [1, 2, 3, 4, 5, 6],
      );
      assert.equal(report.verdict.passed, Math.abs(offsetMs) < 80);
    });
  }

  test('gaps in both tracks move no event, and show as stutter', async () => {
    const holes =
      "-c:v mjpeg -vsync vfr -vf select='not(between(t,4.3,4.7))' -af aselect='not(between(t,5.3,5.7))'";
    const report = await reportOn(await stimulus('mkv', 30, 20, { filter: holes }));
    for (const skewMs of report.skews_ms) near(skewMs, 20, 2);
    const { video, audio } = report.smoothness;
    assert.deepEqual(
      [report.paired_event_count, video.hiccups, video.missing_frames, audio.hiccups],
      [6, 1, 13, 1],
    );
    within(audio.low_rms_windows, 35, 45);
  });
});
