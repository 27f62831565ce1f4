// Two calibrated modes and two pairs of devices, one of them with a URL for its camera.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:http';
import sharp from 'sharp';
import { startRelay, startSender } from '../../support/processes.js';
import { afterTest, until } from '../../support/suite.js';
import { command, inspectorOf } from '../../support/web.js';
import { exported, keep, release } from './checkout.js';

const CAMERA = 'http://127.0.0.1:8080/video/main';

async function serveCamera() {
  const create = { width: 320, height: 180, channels: 3, background: 'grey' };
  const jpeg = await sharp({ create }).jpeg().toBuffer();
  const head = `--frame\r\nContent-Type: image/jpeg\r\nContent-Length: ${jpeg.length}\r\n\r\n`;
  const part = Buffer.concat([Buffer.from(head), jpeg, Buffer.from('\r\n')]);
  const server = createServer((_, response) => {
    response.writeHead(200, { 'content-type': 'multipart/x-mixed-replace; boundary=frame' });
    const timer = setInterval(() => response.write(part), 40);
    response.on('close', () => clearInterval(timer));
  });
  await once(server.listen(new URL(CAMERA).port, '127.0.0.1'), 'listening');
  afterTest(() => server.close().closeAllConnections());
}

export async function make() {
  const deviceName = await exported('deviceName');
  await serveCamera();
  const relay = await startRelay(['--state-dir', release.path('state'), '--http', '127.0.0.1:0']);
  const url = await inspectorOf(relay);
  async function ask(what, body) {
    const reply = await command(url, what, body);
    assert.ok(reply.ok, reply.error);
    return reply;
  }
  await ask('mode', { mode: '640x360@30' });
  await ask('calibration-set', { audio_us: 21_000, video_us: -4000, note: 'By ear.', request_id: 'first' });
  await ask('calibration-save-default', { request_id: 'second' });
  await ask('calibrate', { audio_delta_us: 5000, video_delta_us: 1000, note: 'A little later.' });
  await ask('mode', { mode: '320x180@15' });
  await ask('calibration-set', { audio_us: 3000, video_us: 8000 });
  const readings = [];
  for (const [camera, audioUs] of [
    ['test', 2000],
    [CAMERA, -17_000],
  ]) {
    const client = startSender(relay, ['--camera', camera, '--take-over']);
    await until(
      () => client.stderr,
      async () => (await ask('calibration')).calibration_pair?.camera === deviceName(camera),
    );
    const change = { audio_us: audioUs, video_us: 1000, pair: true, note: 'Filmed.' };
    readings.push(await ask('calibration-set', change));
    await client.stop();
  }
  keep('calibration-replies.json', readings);
}
