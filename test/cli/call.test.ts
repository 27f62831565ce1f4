import assert from 'node:assert/strict';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Client, credentials } from '@grpc/grpc-js';
import { callMethod } from '../../transport/messages.js';
import { near, within } from '../support/checks.js';
import { packetsOf, samplesOf, toneOf } from '../support/ffmpeg.js';
import { cameraJpeg, decoded, withoutHuffmanTables } from '../support/pictures.js';
import { frameReader, PipeRig, readFifo, writeFifo } from '../support/pipes.js';
import { farcam, finished, makeFifos, startRelay, startSender } from '../support/processes.js';
import { startProxy } from '../support/proxy.js';
import { numbered, numberOf } from '../support/signal.js';
import { afterTest, describe, temporaryFolder, until } from '../support/suite.js';

const pause = (ms) => new Promise((done) => setTimeout(done, ms));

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

  test('a pipe takes one writer after another, with frames that lack tables or have another size', async () => {
    const rig = await PipeRig.create();
    let last;
    rig.onFrame = (frame) => (last = frame);
    startSender(await startRelay(rig.relayArgs), [...rig.senderArgs, '--mic', 'none']);
    for (const [jpeg, channel] of [
      [withoutHuffmanTables(await cameraJpeg(320, 180, 'red')), 0],
      [await cameraJpeg(641, 481, 'blue'), 2],
    ]) {
      const writer = await writeFifo(rig.paths.camera);
      const picture = await until('the colour', async () => {
        writer.write(Buffer.concat([Buffer.from('noise'), jpeg]));
        const shown = last && (await decoded(last));
        return shown?.at(0.5, 0.5)[channel] > 200 && shown;
      });
      assert.deepEqual([picture.width, picture.height], [320, 180]);
      writer.destroy();
    }
  });

  test('a reader that is absent or has stopped blocks nothing, and later gets whole frames', async () => {
    const [video, audio] = await makeFifos('video', 'audio');
    const relay = await startRelay([
      '--video-out',
      `pipe:${video}`,
      '--audio-out',
      `pipe:${audio}`,
      '--mode',
      '1280x720@30',
    ]);
    startSender(relay);
    await relay.prints(/nothing is reading the video or audio output/);
    const frames = [];
    const reader = readFifo(
      video,
      frameReader((frame) => frames.push(frame)),
    ).pause();
    await relay.prints(/Dropped video \(output-busy\)/);
    let soundBytes = 0;
    readFifo(audio, (chunk) => (soundBytes += chunk.length));
    await until('sound', () => soundBytes > 48_000);
    reader.resume();
    await until('frames', () => frames.length > 20);
    for (const frame of frames.slice(0, 20)) assert.equal((await decoded(frame)).width, 1280);
  });

  for (const signal of ['SIGINT', 'SIGTERM']) {
    test(`${signal} finishes a recording that shows what really happened`, async () => {
      const path = join(temporaryFolder(), 'a call: 100%.mkv');
      writeFileSync(path, 'earlier');
      const relay = await startRelay(['--record', path]);
      startSender(relay);
      await relay.prints(/flowing/);
      await pause(1200);
      relay.signal('SIGSTOP');
      await pause(500);
      relay.signal('SIGCONT');
      await pause(400);
      assert.equal(await relay.stop(signal), 0);
      assert.equal(readFileSync(path.replace('.mkv', '.1.mkv'), 'utf8'), 'earlier');
      for (const stream of ['v', 'a']) {
        const times = (await packetsOf(path, stream)).map(({ atMs }) => atMs);
        const steps = times.slice(1).map((atMs, at) => atMs - times[at]);
        assert.ok(Math.min(...steps) > 0);
        within(Math.max(...steps), 480, Infinity, 'the hole while the relay was stopped');
      }
      assert.ok(toneOf(await samplesOf(path)).peak > 5000);
      // Only a finished file has the index whose element this is.
      assert.ok(readFileSync(path).subarray(-20_000).includes(Buffer.from('1c53bb6b', 'hex')));
    });
  }

  test('a second client needs --take-over, and the first is told', async () => {
    const relay = await startRelay();
    const first = startSender(relay, ['--name', 'first']);
    await relay.prints(/flowing/);
    const refused = await finished(startSender(relay));
    assert.deepEqual([refused.code, /in a call with first. Add --take-over/.test(refused.stderr)], [1, true]);
    const second = startSender(relay, ['--name', 'second', '--take-over', '--seconds', '1']);
    assert.deepEqual([await first.exited, await second.exited], [1, 0]);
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
      callMethod.requestSerialize({ hello: { peer: { name: 'raw', protocolVersion: 1 }, clientId: 'raw' } }),
    );
    await until('the welcome', () => answers.length > 0);
    stream.write(Buffer.from('ffffffffffffff', 'hex'));
    stream.write(callMethod.requestSerialize({ bundle: { seq: 7, video: { data: Buffer.alloc(9 << 20) } } }));
    await relay.prints(/Dropped bundle \(malformed\)[^]*Dropped bundle \(oversized\)/);
    await until('the acknowledgement', () => answers.some(({ ack }) => ack?.seq === 7));
    assert.deepEqual(answers[0].welcome.mode, { width: 320, height: 180, fps: 30 });
    assert.ok(answers[0].welcome.peer.capabilities.includes('bundled-webcam-media'));
  });

  test('the next start restores the choice, but not over none', async () => {
    const relay = await startRelay();
    const home = temporaryFolder();
    const send = (...args) =>
      finished(farcam(['send', '--to', relay.address, '--seconds', '0.5', ...args], { home }));
    await send('--camera', 'test', '--mic', 'test');
    assert.match((await send()).stderr, /camera is delivering/);
    const { stderr } = await send('--camera', 'none');
    assert.deepEqual(
      [/camera is delivering/.test(stderr), /microphone is delivering/.test(stderr)],
      [false, true],
    );
  });

  test('the demo leaves a recording and a summary', async () => {
    const home = temporaryFolder();
    const { code, stdout, stderr } = await finished(farcam(['demo', '--seconds', '2'], { home }));
    assert.equal(code, 0, stderr);
    assert.match(stderr, /\d s \| \w+ \| \d+ fps/);
    assert.match(stdout, /Delay: +median \d[^]*Skew: +median \d[^]*Drops: /);
    const [name] = readdirSync(join(home, 'farcam-out'));
    const shown = Number(/(\d+) frames/.exec(stdout)[1]);
    near((await packetsOf(join(home, 'farcam-out', name), 'v')).length, shown + 10, 10);
  });
});
