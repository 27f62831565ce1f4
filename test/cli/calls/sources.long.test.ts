import assert from 'node:assert/strict';
import { readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { near } from '../../support/checks.js';
import { makeMedia, samplesOf, toneOf } from '../../support/media/ffmpeg.js';
import { runFarcam } from '../../support/processes.js';
import { describe, temporaryFolder } from '../../support/suite.js';
import { picture, sound } from '../../support/media/flash-and-tone.js';

describe('files and URLs as sources', (test) => {
  test('the demo carries a file with only sound, with an awkward name, or cut short', async () => {
    const whole = await makeMedia('whole.mkv', `${picture()} ${sound(48_000)} -c:v mjpeg -c:a pcm_s16le`);
    const [awkward, cut] = ["-a: 'b' %03d é.wav", 'cut.mkv'].map((name) => join(temporaryFolder(), name));
    renameSync(await makeMedia('tone.wav', sound(16_000)), awkward);
    writeFileSync(cut, readFileSync(whole).subarray(0, -20_000));
    for (const input of [awkward, cut]) {
      const out = temporaryFolder();
      const { code, stderr } = await runFarcam([
        'demo',
        '--input',
        input,
        '--codec',
        'mjpeg',
        '--out',
        out,
        '--mode',
        '320x180@30',
      ]);
      assert.equal(code, 0, stderr);
      near(toneOf(await samplesOf(join(out, readdirSync(out)[0]))).hz, 1000, 8);
    }
  });
});
