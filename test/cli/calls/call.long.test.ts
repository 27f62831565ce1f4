import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { startMjpegSender, startWatchedRelay } from '../../support/callers/calls.js';
import { within } from '../../support/checks.js';
import { packetsOf, samplesOf, toneOf } from '../../support/media/ffmpeg.js';
import { cameraJpeg, decoded, withoutHuffmanTables } from '../../support/media/pictures.js';
import { frameReader, PipeRig, readFifo, writeFifo } from '../../support/media/pipes.js';
import { farcam, makeFifos, startRelay, startSender } from '../../support/processes.js';
import { recorded } from '../../support/media/recorded.js';
import { describe, temporaryFolder, until } from '../../support/suite.js';

describe('a call between real processes', (test) => {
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
    startMjpegSender(relay);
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
      const relay = await startWatchedRelay(['--record', path]);
      startMjpegSender(relay);
      await relay.plays();
      await recorded(path, 1200);
      relay.signal('SIGSTOP');
      await sleep(500);
      relay.signal('SIGCONT');
      await recorded(path, 1500 + (await recorded(path, 0)));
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

  test('a call with --seconds ends by itself, and succeeds', async () =>
    assert.equal(await startMjpegSender(await startRelay(), ['--seconds', 4]).exited, 0));

  test('the next start restores the choice, but not over none', async () => {
    const relay = await startRelay();
    const home = temporaryFolder();
    async function sendUntil(patterns, ...args) {
      const sender = farcam(['send', '--to', relay.address, '--codec', 'mjpeg', ...args], { home });
      for (const pattern of patterns) await sender.prints(pattern);
      await sender.stop();
      return sender;
    }
    const both = [/camera is delivering/, /microphone is delivering/];
    await sendUntil(both, '--camera', 'test', '--mic', 'test');
    assert.match((await sendUntil(both)).stderr, /camera is delivering/);
    const call = [/The relay is ready/, /microphone is delivering/];
    const { stderr } = await sendUntil(call, '--camera', 'none');
    assert.deepEqual(
      [/camera is delivering/.test(stderr), /microphone is delivering/.test(stderr)],
      [false, true],
    );
  });
});
