import assert from 'node:assert/strict';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { near } from '../../support/checks.js';
import { makeMedia, samplesOf, toneOf } from '../../support/media/ffmpeg.js';
import { runFarcam } from '../../support/processes.js';
import { runInProcess } from '../../support/in-process.js';
import { describe, temporaryFolder } from '../../support/suite.js';

describe('farcam extract-audio', (test) => {
  const TONE = '-f lavfi -i color=s=32x32:d=3 -f lavfi -i sine=1000:r=22050:d=3';

  test('it writes MP3 at 192 kbit/s and WAV, keeps gaps, and replaces nothing unasked', async () => {
    const from = await makeMedia('call.mkv', `${TONE} -af aselect='not(between(t,1,2))' -c:a pcm_s16le`);
    for (const name of ['a sound.mp3', 'sound.WAV']) {
      const to = join(temporaryFolder(), name);
      assert.equal((await runFarcam(['extract-audio', from, to])).code, 0);
      const samples = await samplesOf(to);
      near(samples.length / 48_000, 3, 0.03);
      near(toneOf(samples.subarray(0, 40_000)).hz, 1000, 5);
      assert.ok(samples.subarray(60_000, 80_000).every((value) => Math.abs(value) < 10));
      if (name.endsWith('mp3')) near(readFileSync(to).length / 3 / 125, 192, 6);
      writeFileSync(to, 'mine');
      assert.deepEqual(
        [(await runInProcess(['extract-audio', from, to])).code, readFileSync(to, 'utf8')],
        [2, 'mine'],
      );
      assert.equal((await runInProcess(['extract-audio', from, to, '--force', '--bitrate', 64])).code, 0);
    }
  });

  test('a missing or empty track is named, and no file is left', async () => {
    for (const [flags, message] of [
      ['-an', /no audio track/],
      ['-af aselect=0 -c:a pcm_s16le', /holds no sound/],
    ]) {
      const folder = temporaryFolder();
      const { code, stderr } = await runFarcam([
        'extract-audio',
        await makeMedia('call.mkv', `${TONE} ${flags}`),
        join(folder, 'out.mp3'),
      ]);
      assert.match(stderr, message);
      assert.deepEqual([code, readdirSync(folder)], [1, []]);
    }
  });
});
