import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { ffmpeg } from '../support/ffmpeg.js';
import { cameraJpeg } from '../support/pictures.js';
import { nowUs, pace, PipeRig } from '../support/pipes.js';
import { runFarcam, startRelay, startSender } from '../support/processes.js';
import { numbered } from '../support/signal.js';
import { afterTest, describe, until } from '../support/suite.js';
import { picture, sound } from '../support/flash-and-tone.js';

async function serve(handler) {
  const server = createServer(handler).listen(0, '127.0.0.1');
  await once(server, 'listening');
  afterTest(() => server.close().closeAllConnections());
  return { server, url: `http://127.0.0.1:${server.address().port}/` };
}

describe('files and URLs as sources', (test) => {
  test('a file on a web server plays to its end', async () => {
    const file = await ffmpeg(`${picture()} ${sound(48_000)} -t 1 -f mp4 -movflags frag_keyframe -`);
    const { url } = await serve((_, response) => response.end(file));
    const { code, stdout, stderr } = await runFarcam(['demo', '--input', url, '--mode', '320x180@30']);
    assert.equal(code, 0, stderr);
    assert.match(stdout, /Carried: +[12]\d frames and [01].\d s of sound/);
  });

  test('an IP camera is passed through, and is called again when it hangs up', async () => {
    const rig = await PipeRig.create();
    const jpeg = await cameraJpeg(320, 180);
    let id = 0;
    const { url, server } = await serve((_, response) => {
      response.writeHead(200, { 'content-type': 'multipart/x-mixed-replace;boundary=frame' });
      const stop = pace(nowUs(), 66_000, () => {
        const frame = numbered(jpeg, id++);
        response.write(`--frame\r\nContent-Type: image/jpeg\r\nContent-Length: ${frame.length}\r\n\r\n`);
        response.write(Buffer.concat([frame, Buffer.from('\r\n')]));
      });
      response.on('close', stop);
    });
    const sender = startSender(await startRelay(rig.relayArgs), [
      '--camera',
      url.replace('//', '//me:secret@'),
      '--mic',
      'none',
      // On a busy computer, `auto` would compress, and no codec keeps the frames' numbers.
      '--codec',
      'mjpeg',
    ]);
    await until(
      () => sender.stderr,
      () => rig.judge.frames.length > 10,
    );
    server.closeAllConnections();
    await sender.prints(/camera.reattaching/);
    const seen = rig.judge.frames.length;
    await until('more frames', () => rig.judge.frames.length > seen + 10);
    assert.doesNotMatch(sender.stderr, /secret/);
  });
});
