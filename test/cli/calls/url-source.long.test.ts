import assert from 'node:assert/strict';
import { ffmpeg } from '../../support/media/ffmpeg.js';
import { runFarcam } from '../../support/processes.js';
import { describe } from '../../support/suite.js';
import { undisturbed } from '../../support/undisturbed.js';
import { picture, sound } from '../../support/media/flash-and-tone.js';
import { serve } from '../../support/servers/http-server.js';

describe('files and URLs as sources', (test) => {
  test(
    'a file on a web server plays to its end',
    undisturbed(async () => {
      const file = await ffmpeg(`${picture()} ${sound(48_000)} -t 1 -f mp4 -movflags frag_keyframe -`);
      const { url } = await serve((_, response) => response.end(file));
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
      assert.match(stdout, /Carried: +[12]\d frames and [01].\d s of sound/);
    }),
  );
});
