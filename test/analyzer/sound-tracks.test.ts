import assert from 'node:assert/strict';
import { chmodSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { near } from '../support/checks.js';
import { makeMedia } from '../support/media/ffmpeg.js';
import { runFarcam } from '../support/processes.js';
import { describe, temporaryFolder } from '../support/suite.js';
import { film, pulses, reportOn } from './scene.js';

const modeOf = (path) => statSync(path).mode & 0o777;

describe('finding the tones of a recording', (test) => {
  const shared = test.sharing(async () => ({ path: await film({ flashes: pulses(4, 0.4) }) }));
  const remade = (flags, name = 'remade.mkv') =>
    makeMedia(name, `-i ${shared.path} -c:v copy -c:a pcm_s16le ${flags}`);
  const behind = (first, flags = '') =>
    remade(`-filter_complex aevalsrc='${first}':d=4[first] -map 0:v -map [first] -map 0:a ${flags}`);

  function assertFound(report, track) {
    assert.deepEqual([report.error, report.audio_track, report.paired_event_count], [undefined, track, 4]);
    near(report.median_skew_ms, 0, 1.5);
  }

  for (const [what, pan] of [
    ['on the right alone', 'stereo|c1=c0'],
    ['in opposite phase', 'stereo|c0=c0|c1=-1*c0'],
    ['on the fourth of six channels', '5.1|c3=c0'],
  ]) {
    test(`they are timed ${what}`, async () =>
      assertFound(await reportOn(await remade(`-af pan=${pan}`)), 1));
  }

  test('they are found behind a track of other sound', async () => {
    assertFound(await reportOn(await behind('0.5*sin(1500*t)*sin(9*t)')), 2);
  });

  test('the default track is judged where both have them', async () => {
    const flags = '-map 0:v -map 0:a -map 0:a -disposition:a:0 0 -disposition:a:1 default';
    assertFound(await reportOn(await remade(flags)), 2);
  });

  test('a track with no decoder is passed over', async () => {
    const path = await behind('0');
    writeFileSync(path, readFileSync(path, 'latin1').replace('A_PCM/INT', 'A_XYZ/INT'), 'latin1');
    assertFound(await reportOn(path), 2);
  });

  test('a named track is obeyed, and called silent if it is', async () => {
    const path = await behind('0');
    const { audio_track: track, error } = await reportOn(path, { track: 1 });
    assert.deepEqual([track, error.code], [1, 'too-quiet']);
    assert.match(error.message, /it is silent\./);
    await assert.rejects(reportOn(path, { track: 3 }), { exitCode: 2, message: /no sound track 3/ });
  });

  test('an MP4 that was never finished is called that', async () => {
    const path = await remade('-c:v mjpeg -c:a aac', 'cut.mp4');
    writeFileSync(path, readFileSync(path).subarray(0, 2000));
    assert.match((await reportOn(path)).error.message, /never finished/);
  });

  test('both commands name the track, and keep what they write private', async () => {
    const path = await behind('0', '-metadata:s:a:1 title=<b>Mic');
    const folder = temporaryFolder();
    chmodSync(folder, 0o755);
    const reports = join(folder, 'reports');
    const mp3 = join(folder, 'sound', 'out.mp3');
    const [analysed, extracted, named] = await Promise.all([
      runFarcam(['analyze', path, '--report-dir', reports]),
      runFarcam(['extract-audio', path, mp3]),
      runFarcam(['extract-audio', path, join(folder, 'first.wav'), '--track', 1, '--json']),
    ]);
    assert.match(analysed.stdout, /sound track: 2 "<b>Mic"/);
    assert.match(extracted.stdout, /Used track 2 "<b>Mic".*--track chooses another: 1 /);
    assert.match(named.stderr, /Track 1 of .* is silent/);
    assert.equal(JSON.parse(named.stdout).audio_track, 1);
    const report = JSON.parse(readFileSync(join(reports, 'report.json'), 'utf8'));
    assertFound(report, 2);
    assert.equal(report.audio_tracks[1].title, '<b>Mic');
    assert.doesNotMatch(readFileSync(join(reports, 'report.html'), 'utf8'), /<b>Mic/);

    const files = [mp3, ...readdirSync(reports).map((name) => join(reports, name))];
    assert.deepEqual(files.map(modeOf), Array(5).fill(0o600));
    assert.deepEqual([folder, reports, join(folder, 'sound')].map(modeOf), [0o755, 0o700, 0o700]);
  });
});
