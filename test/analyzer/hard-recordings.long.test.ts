import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { analyze } from '../../analyzer/analyze.js';
import { coverageOf } from '../../analyzer/report.js';
import { near, within } from '../support/checks.js';
import { makeMedia } from '../support/media/ffmpeg.js';
import { describe } from '../support/suite.js';
import { DARK, film, judged, plain, pulses, reportOn, WHITE } from './scene.js';

function expectPairs(report, count, skewMs = 0) {
  assert.equal(report.paired_event_count, count, JSON.stringify(report));
  near(report.median_skew_ms, skewMs, 2);
}

const codesOf = (report) => report.paired_events.map((event) => event.event_code);
const SIX = pulses(6);

describe('a hard picture', (test) => {
  test('an index that lists far more frames than decode changes no time', async () => {
    // FFmpeg fills an AVI of 250 fps with empty entries, 4 ms apart.
    const path = await makeMedia(
      'listed.avi',
      `-i ${await film({ flashes: SIX })} -c:v mjpeg -r 250 -vsync vfr -c:a copy`,
    );
    assert.ok(readFileSync(path).toString('latin1').split('00dc').length > 2000);
    expectPairs(await reportOn(path), 6);
  });

  test('a constant picture is too low in contrast', async () => {
    assert.equal((await judged({ tones: SIX, seconds: 323 / 25 })).error.code, 'low-contrast');
  });

  test('light and dark in turn is flicker', async () => {
    const camera = (_colour, _x, _y, _time, frame) => (frame % 2 ? WHITE : DARK);
    assert.equal((await judged({ tones: plain(SIX), camera })).error.code, 'flicker');
  });

  test('a dim card before the start is no activity', async () => {
    const card = { at: 0.4, length: 1, colour: [60, 50, 30] };
    for (const list of [pulses(6, 2), plain(pulses(6, 2))]) {
      assert.equal((await judged({ flashes: [card, ...list], tones: list })).raw_first_video_activity_s, 2);
    }
  });

  test('bright changes without colour are ignored among coded flashes', async () => {
    const report = await judged({ flashes: [...SIX, ...plain(pulses(6, 0.6))], tones: SIX });
    expectPairs(report, 6);
    assert.deepEqual([report.video_event_count, report.verdict.status], [6, 'preferred']);
  });

  test('a washed-out or dim camera keeps all 16 codes', async () => {
    for (const [gain, glare] of [
      [0.3, 150],
      [0.35, 0],
    ]) {
      const camera = (colour) => colour.map((value, channel) => value * gain + glare + 6 * channel);
      assert.deepEqual(
        codesOf(await judged({ flashes: pulses(16), camera })),
        pulses(16).map(({ code }) => code),
      );
    }
  });

  test('brown and grey remnants are not flashes', async () => {
    const remnants = pulses(6, 1.5, (id) => ({ colour: id % 2 ? [120, 72, 30] : [110, 105, 100] }));
    assert.deepEqual(
      (await judged({ flashes: [...SIX, ...remnants], tones: SIX })).video_onsets_s,
      [1, 2, 3, 4, 5, 6],
    );
  });

  test('an overexposed screen falls back on brightness', async () => {
    const report = await judged({ flashes: SIX, camera: (colour) => colour.map((value) => 9 * value) });
    expectPairs(report, 6);
    assert.equal(report.coded_events, true);
    within(report.confidence, 0.5, 0.8);
  });

  test('a stale frame inside a flash does not split it', async () => {
    const camera = (colour, _x, _y, _time, frame) => (frame % 25 === 2 ? DARK : colour);
    const report = await judged({ flashes: pulses(6, 1, () => ({ length: 0.24 })), camera });
    expectPairs(report, 6);
    assert.equal(report.video_event_count, 6);
  });

  test('a small screen in a still room is found', async () => {
    const camera = (colour, x, y) =>
      x >= 30 && x < 44 && y >= 20 && y < 32 ? colour : [90 + x, 110, 60 + 2 * y];
    const { report, picture } = await analyze(await film({ flashes: SIX, camera }));
    expectPairs(report, 6);
    const red = picture.coloured.colour(25);
    const green = picture.coloured.colour(50);
    assert.ok(red[0] > 220 && red[1] < 80 && green[1] > 190 && green[0] < 60, `${red} and ${green}`);
  });
});

describe('hard sound', (test) => {
  test('faint tones are found', async () => expectPairs(await judged({ flashes: SIX, amplitude: 120 }), 6));

  test('onsets and codes follow the tones through loud hum', async () => {
    const report = await judged({
      flashes: SIX,
      amplitude: 4000,
      room: (time) => 7000 * Math.sin(2 * Math.PI * 120 * time),
    });
    expectPairs(report, 6);
    assert.deepEqual(codesOf(report), [1, 2, 3, 4, 5, 6]);
  });

  test('one bang does not hide the tones', async () => {
    expectPairs(
      await judged({
        flashes: SIX,
        amplitude: 900,
        room: (time) => (time > 2.4 && time < 2.5 ? 30_000 * Math.sin(9e4 * time * time) : 0),
      }),
      6,
    );
  });

  test('a dropout leaves one pulse of the whole length', async () => {
    const tones = pulses(6, 1, (id) => ({ length: id % 2 ? 0.25 : 0.12, hole: [0.055, 0.085] }));
    const { report, pairs } = await analyze(await film({ flashes: SIX, tones }));
    assert.equal(report.audio_event_count, 6);
    within(pairs[1].tone.lengthS, 0.241, 0.26);
  });

  test('a pulse that the recording ends in is kept in both tracks', async () => {
    expectPairs(await judged({ flashes: SIX, seconds: 6.08 }), 6);
  });

  test('markers stay longer than regular pulses', async () => {
    const { pairs } = await analyze(
      await film({ flashes: plain(pulses(6, 1, (id) => ({ length: id % 5 ? 0.12 : 0.36 }))) }),
    );
    for (const kind of ['flash', 'tone']) {
      assert.deepEqual(
        pairs.map((pair) => Math.round(pair[kind].lengthS / 0.12)),
        [3, 1, 1, 1, 1, 3],
      );
    }
  });
});

describe('hard pairing', (test) => {
  test('flashes long before any tone stay out of the pairs', async () => {
    const report = await judged({
      flashes: plain([...pulses(4), ...pulses(5, 11)]),
      tones: plain(pulses(5, 11.02)),
    });
    expectPairs(report, 5, 20);
    assert.deepEqual(report.unpaired_video_onsets_s, [1, 2, 3, 4]);
  });

  test('the offset that the start agrees with beats a larger cluster a period away', async () => {
    const at = (times) => plain(times.map((each) => ({ at: each, length: 0.12 })));
    expectPairs(
      await judged({
        flashes: at([1, 2, 3, 5, 7, 9]),
        tones: at([1.03, 2.03, 3.03, 4.03, 6.03, 8.03, 10.03]),
      }),
      3,
      30,
    );
  });

  test('one flash and one beep give their skew, and no pass', async () => {
    const report = await judged({ flashes: plain(pulses(1)), tones: plain(pulses(1, 1.09)) });
    expectPairs(report, 1, 90);
    assert.equal(report.verdict.status, 'insufficient_data');
  });

  test('a delay of whole periods is not called in sync', async () => {
    const report = await judged({ flashes: plain(pulses(9)), tones: plain(pulses(7, 3)) });
    near(report.activity_start_delta_ms, 2000, 2);
    assert.deepEqual([report.verdict.status, report.calibration.ready], ['catastrophic_failure', false]);
  });

  test('a spurious early pulse is reported as the first activity', async () => {
    const report = await judged({
      flashes: plain(pulses(6, 2)),
      tones: plain([{ at: 0.45, length: 0.1 }, ...pulses(6, 2)]),
    });
    expectPairs(report, 6);
    near(report.raw_first_audio_activity_s, 0.45, 0.002);
  });

  test('extra flashes with a cadence of their own lose no pair', async () => {
    expectPairs(
      await judged({
        flashes: [...pulses(4, 3), ...pulses(9, 0.6, () => ({ code: 6 }))],
        tones: pulses(4, 3),
      }),
      4,
    );
  });

  test('near pulses with different codes are not paired, and the error has the raw delta', async () => {
    const report = await judged({
      flashes: pulses(5, 1, () => ({ code: 1 })),
      tones: pulses(5, 0.968, (id) => ({ code: 2 + id })),
    });
    assert.deepEqual([report.error.code, report.calibration.ready], ['no-pairs', false]);
    near(report.activity_start_delta_ms, -32, 1);
  });

  test('coded tracks that never overlap are an error, with no fall back on cadence', async () => {
    const report = await judged({ flashes: pulses(3), tones: pulses(3, 6, (id) => ({ code: 4 + id })) });
    assert.deepEqual([report.error.code, report.coded_events], ['no-pairs', true]);
  });

  test('a steady 766 ms fails grossly, and is ready to calibrate', async () => {
    const report = await judged({ flashes: pulses(16, 2), tones: pulses(16, 1.234) });
    expectPairs(report, 16, -766);
    assert.deepEqual([report.verdict.status, report.calibration.ready], ['gross_failure', true]);
    near(report.calibration.recommended_audio_offset_adjust_us, 766_000, 1000);
  });

  const early = { at: 1.379, length: 0.12, code: 9 };

  test('a raw delta that coded pairs contradict is only mentioned', async () => {
    const report = await judged({ flashes: pulses(8, 5), tones: [early, ...pulses(8, 4.98)] });
    assert.equal(report.verdict.status, 'preferred');
    assert.match(report.verdict.reason, /-362\d\.\d ms apart/);
  });

  test('with that raw delta and scattered pairs the failure is gross, and the strays are listed', async () => {
    const skews = [-0.13, -0.2, -0.274, -0.15, -0.22, -0.18, -0.25];
    const report = await judged({
      flashes: pulses(9, 5),
      tones: [early, ...pulses(7, 5, (id) => ({ at: 5 + id + skews[id] }))],
    });
    near(report.verdict.p95_abs_skew_ms, 274, 1);
    assert.deepEqual(
      [report.verdict.status, report.paired_event_count, report.unpaired_video_onsets_s],
      ['gross_failure', 7, [12, 13]],
    );
    assert.equal(report.unpaired_audio_onsets_s.length, 1);
  });

  test('8 s or 20 s of skew is catastrophic', async () => {
    for (const [kind, skewS] of [
      [(list) => list, 8],
      [(list) => list, 20],
      [plain, 20],
    ]) {
      const report = await judged({ flashes: kind(pulses(5)), tones: kind(pulses(5, 1 + skewS)) });
      expectPairs(report, 5, 1000 * skewS);
      assert.equal(report.verdict.status, 'catastrophic_failure');
    }
  });

  test('a centred median with scatter or drift fails, and advises no offset', async () => {
    for (const skewS of [(id) => [0, 0.15, -0.15][id % 3], (id) => (id - 7) * 0.006]) {
      const report = await judged({
        flashes: pulses(15),
        tones: pulses(15, 1, (id) => ({ at: 1 + id + skewS(id) })),
      });
      near(report.median_skew_ms, 0, 2);
      assert.deepEqual([report.verdict.passed, report.calibration.ready], [false, false]);
      assert.match(report.verdict.reason, /no offset corrects/);
    }
  });

  test('missed events count against the verdict', async () => {
    const report = await judged({ flashes: pulses(10), tones: pulses(10).filter((_, id) => id % 4 !== 2) });
    assert.deepEqual(
      [report.verdict.status, report.signature_coverage.missing_codes],
      ['incomplete', [3, 7]],
    );
  });

  test('coverage names what is missing and what has no identity', () => {
    assert.deepEqual(coverageOf([1, 2, 3], [1, null]).coverage, {
      expected_event_count: 3,
      paired_event_count: 1,
      missing_event_ids: [1, 2],
      missing_codes: [2, 3],
      unidentified_pair_count: 1,
    });
  });
});
