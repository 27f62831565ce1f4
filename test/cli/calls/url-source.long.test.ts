import assert from 'node:assert/strict';
import { ffmpeg } from '../../support/media/ffmpeg.js';
import { picturesIn } from '../../support/media/footage.js';
import { within } from '../../support/checks.js';
import { runFarcam } from '../../support/processes.js';
import { describe } from '../../support/suite.js';
import { picture, sound } from '../../support/media/flash-and-tone.js';
import { serve } from '../../support/servers/http-server.js';

describe('files and URLs as sources', (test) => {
  test('a file on a web server plays to its end', async () => {
    const file = await ffmpeg(
      `${picture('320x180', 3)} ${sound(48_000, 3)} -t 3 -f mp4 -movflags frag_keyframe -`,
    );
    const { url } = await serve((_, response) => response.end(file));
    assert.equal((await picturesIn(url, { width: 320, height: 180, fps: 30 })).length, 75);
    const { code, stdout, stderr } = await runFarcam([
      'demo',
      '--input',
      url,
      '--codec',
      'mjpeg',
      '--mode',
      '320x180@30',
    ]);
    assert.equal(code, 0, stderr);
    // How many are dropped as late depends on the computer. None may be played twice.
    const [frames, seconds] = /Carried: +(\d+) frames and ([\d.]+) s of sound/
      .exec(stdout)
      .slice(1)
      .map(Number);
    within(frames, 10, 75);
    within(seconds, 0.5, 3.2);
  });
});
