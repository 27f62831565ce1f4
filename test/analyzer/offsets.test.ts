import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { near, within } from '../support/checks.js';
import { ffmpeg, makeMedia, packetsOf } from '../support/media/ffmpeg.js';
import { runFarcam } from '../support/processes.js';
import { describe, temporaryFolder } from '../support/suite.js';
import { film, pulses, reportOn } from './scene.js';
import { CODECS } from './stimulus-recording.js';

/** Made by FFmpeg alone: a white flash each `periodS` from 1 s on, and `sound` that much later. */
function clip(name, { fps, periodS, offsetMs, sound, codecs, before = '' }) {
  const lit = (shiftS) => `gte(t,${1 + shiftS})*lt(mod(t-${1 + shiftS},${periodS}),0.1)`;
  const picture = `color=black:s=160x90:r=${fps}:d=8,drawbox=c=white:t=fill:enable='${lit(-1e-4)}'`;
  return makeMedia(
    name,
    `-f lavfi -i ${picture} ${before} -f lavfi -i aevalsrc='${lit(offsetMs / 1000)}*${sound}':s=44100:d=8 ${codecs}`,
  );
}

describe('analysis of a known offset', (test) => {
  const BEEP = 'sin(6000*t)/2';
  const NOISE = '(random(0)-0.5)';
  const LOW = 'sin(1400*t)/20';
  for (const [name, fps, periodS, offsetMs, sound, codecs] of [
    ['beep.mp4', 30, 1, 120, BEEP, CODECS.mp4],
    ['noise.webm', 60, 2, -400, NOISE, CODECS.webm],
    ['low.mkv', 15, 0.6, -70, LOW, '-c:v mjpeg -c:a flac'],
    ['beep.ts', 25, 1.4, 10, BEEP, '-c:v mpeg2video -c:a aac -output_ts_offset 3600'],
  ]) {
    test(`${name}, made by FFmpeg alone, reads ${offsetMs} ms`, async () => {
      const report = await reportOn(await clip(name, { fps, periodS, offsetMs, sound, codecs }));
      assert.equal(report.coded_events, false, report.verdict.reason);
      near(report.median_skew_ms, offsetMs, 2);
    });
  }

  test('Opus is timed without its priming', async () => {
    const codecs = CODECS.webm.replace('libvorbis', 'libopus');
    const path = await clip('opus.webm', { fps: 30, periodS: 1, offsetMs: 50, sound: BEEP, codecs });
    // FFmpeg's older muxers move the picture by the priming, which a player then really shows.
    const [{ atMs: movedMs }] = await packetsOf(path, 'v');
    near((await reportOn(path)).median_skew_ms, 50 - movedMs, 2);
  });

  test('a track that starts late is timed by its stamps', async () => {
    const options = { fps: 30, periodS: 1, offsetMs: 0, sound: BEEP, codecs: '-c:v ffv1 -c:a pcm_s16le' };
    near(
      (await reportOn(await clip('late.mkv', { ...options, before: '-itsoffset 0.25' }))).median_skew_ms,
      250,
      2,
    );
  });
});

describe('farcam analyze', (test) => {
  test('it writes four reports, in which a file name stays text', async () => {
    const path = await film({ flashes: pulses(4), tones: pulses(4, 1.3), name: '<b>&.mkv' });
    const folder = join(temporaryFolder(), 'new/report');
    const { code, stdout } = await runFarcam(['analyze', path, '--report-dir', folder]);
    const read = (name) => readFileSync(join(folder, name), 'utf8');
    assert.deepEqual([code, stdout], [0, read('report.txt')]);
    assert.match(stdout, /median skew: 300\.\d ms audio late[^]*ATSC IS-191: outside/);
    near(JSON.parse(read('report.json')).median_skew_ms, 300, 1);
    assert.match(
      read('events.csv'),
      /^event_id,server_event_id,.*\n0,0,1,1\.0{9},1\.300\d{6},300\.\d{6},1\.0{6}\n/,
    );
    assert.equal(read('report.html').match(/data:image\/jpeg/g).length, 4);
    assert.doesNotMatch(read('report.html'), /<b>|<script|https?:/);
    assert.equal((await runFarcam(['analyze', path, '--check'])).code, 1);
    const windowed = await runFarcam(['analyze', path, '--json', '--analysis-window-s', '1.8:9']);
    assert.equal(JSON.parse(windowed.stdout).paired_event_count, 3);
  });

  test('what cannot be judged is named, fails, and still has a report', async () => {
    const good = await film({ flashes: pulses(4) });
    const text = join(temporaryFolder(), 'notes.mp4');
    writeFileSync(text, 'These are notes.\n'.repeat(100));
    for (const [path, message] of [
      [await film({ seconds: 3 }), /no stimulus/],
      [await makeMedia('mute.mkv', `-i ${good} -an -c copy`), /no sound/],
      [await makeMedia('blind.mkv', `-i ${good} -vn -c copy`), /no picture/],
      [text, /not (a )?media/],
    ]) {
      const folder = temporaryFolder();
      const { code, stderr } = await runFarcam(['analyze', path, '--report-dir', folder]);
      const report = JSON.parse(readFileSync(join(folder, 'report.json'), 'utf8'));
      assert.deepEqual([code, report.verdict.passed, report.calibration.ready], [1, false, false]);
      assert.match(stderr, message);
      assert.match(report.error.message, message);
    }
    assert.equal((await runFarcam(['analyze', good, '--event-width-codes', '0'])).code, 2);
    assert.equal((await runFarcam(['analyze', `${good}.absent`])).code, 2);
  });

  test('a truncated recording is analysed as far as it goes, with a warning', async () => {
    for (const [name, flags] of [
      ['cut.mkv', '-c copy'],
      ['cut.mp4', `${CODECS.mp4} -movflags faststart`],
    ]) {
      const path = join(temporaryFolder(), name);
      await ffmpeg(`-i ${await film({ flashes: pulses(10) })} ${flags}`, path);
      const bytes = readFileSync(path);
      writeFileSync(path, bytes.subarray(0, 0.7 * bytes.length));
      const report = await reportOn(path);
      assert.match(report.warnings.join(), /truncated/);
      within(report.paired_event_count, 3, 8);
      near(report.median_skew_ms, 0, 2);
    }
  });
});
