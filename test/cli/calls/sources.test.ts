import assert from 'node:assert/strict';
import { cameraJpeg } from '../../support/media/pictures.js';
import { nowUs, pace, PipeRig } from '../../support/media/pipes.js';
import { startRelay, startSender } from '../../support/processes.js';
import { numbered } from '../../support/media/signal.js';
import { describe, until } from '../../support/suite.js';
import { serve } from '../../support/servers/http-server.js';

describe('files and URLs as sources', (test) => {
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
