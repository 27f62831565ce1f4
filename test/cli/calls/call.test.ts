import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { Client, credentials } from '@grpc/grpc-js';
import { callMethod } from '../../../transport/messages.js';
import { startMjpegSender, startWatchedRelay } from '../../support/callers/calls.js';
import { near } from '../../support/checks.js';
import { packetsOf } from '../../support/media/ffmpeg.js';
import { cameraJpeg } from '../../support/media/pictures.js';
import { PipeRig } from '../../support/media/pipes.js';
import { farcam, finished, startRelay, startSender } from '../../support/processes.js';
import { startProxy } from '../../support/servers/proxy.js';
import { numbered, numberOf } from '../../support/media/signal.js';
import { afterTest, describe, temporaryFolder, until } from '../../support/suite.js';

describe('a call between real processes', (test) => {
  test('frames pass byte for byte and in order, through a cut connection and a restarted relay', async () => {
    const rig = await PipeRig.create();
    const jpeg = await cameraJpeg(320, 180);
    const frames = [];
    rig.onFrame = (frame) => numberOf(frame) !== undefined && frames.push(frame);
    const relay = await startRelay(rig.relayArgs);
    const proxy = await startProxy(relay);
    const sender = startSender(proxy, rig.senderArgs);
    await rig.feed([jpeg]);
    await rig.flows();
    proxy.cut();
    await rig.flows();
    await relay.stop('SIGKILL');
    await startRelay([...rig.relayArgs, '--listen', relay.address]);
    await rig.flows();
    for (const frame of frames) assert.ok(frame.equals(numbered(jpeg, numberOf(frame))));
    assert.equal(rig.judge.disordered, 0);
    assert.equal(await sender.stop('SIGINT'), 0);
    assert.equal(sender.stdout, '');
  });

  test('a second client needs --take-over, and the first is told', async () => {
    const relay = await startWatchedRelay();
    const first = startMjpegSender(relay, ['--name', 'first']);
    await relay.plays();
    const refused = await finished(startMjpegSender(relay));
    assert.deepEqual([refused.code, /in a call with first. Add --take-over/.test(refused.stderr)], [1, true]);
    const second = startMjpegSender(relay, ['--name', 'second', '--take-over']);
    await second.prints(/The relay is ready/);
    assert.deepEqual([await first.exited, await second.stop()], [1, 0]);
    assert.match(first.stderr, /second took the call over/);
  });

  test('bytes that are no message are counted, and the stream stays open', async () => {
    const relay = await startRelay();
    const client = new Client(relay.address, credentials.createInsecure(), { 'grpc.enable_http_proxy': 0 });
    afterTest(() => client.close());
    const stream = client.makeBidiStreamRequest(
      callMethod.path,
      (bytes) => bytes,
      callMethod.responseDeserialize,
    );
    const answers = [];
    stream.on('data', (answer) => answers.push(answer)).on('error', () => {});
    stream.write(
      callMethod.requestSerialize({ hello: { peer: { name: 'raw', protocolVersion: 2 }, clientId: 'raw' } }),
    );
    await until('the welcome', () => answers.length > 0);
    stream.write(Buffer.from('ffffffffffffff', 'hex'));
    stream.write(callMethod.requestSerialize({ bundle: { seq: 7, video: { data: Buffer.alloc(9 << 20) } } }));
    await relay.prints(/Dropped bundle \(malformed\)[^]*Dropped bundle \(oversized\)/);
    await until('the acknowledgement', () => answers.some(({ ack }) => ack?.seq === 7));
    assert.deepEqual(answers[0].welcome.mode, { width: 320, height: 180, fps: 30 });
    assert.ok(answers[0].welcome.peer.capabilities.includes('h264'));
  });

  test('the demo leaves a recording and a summary', async () => {
    const home = temporaryFolder();
    const { code, stdout, stderr } = await finished(
      farcam(['demo', '--seconds', '4', '--codec', 'mjpeg', '--mode', '320x180@30'], { home }),
    );
    assert.equal(code, 0, stderr);
    assert.match(stderr, /\d s \| \w+ \| \d+ fps/);
    assert.match(stdout, /Delay: +median \d[^]*Skew: +median \d[^]*Drops: /);
    const [name] = readdirSync(join(home, 'farcam-out'));
    const shown = Number(/(\d+) frames/.exec(stdout)[1]);
    near((await packetsOf(join(home, 'farcam-out', name), 'v')).length, shown + 10, 10);
  });
});
