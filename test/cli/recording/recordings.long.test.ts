import assert from 'node:assert/strict';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { startMjpegSender } from '../../support/callers/calls.js';
import { near, within } from '../../support/checks.js';
import { packetsOf, samplesOf, toneOf } from '../../support/media/ffmpeg.js';
import { FARCAM, start } from '../../support/processes.js';
import { recorded } from '../../support/media/recorded.js';
import { describe, temporaryFolder } from '../../support/suite.js';
import { recordingCall, sidecarOf } from './recording-call.js';

describe('recordings', (test) => {
  test('a pause is cut from both tracks and from the sidecar', async () => {
    const { ask } = await recordingCall();
    const started = await ask('record-start');
    assert.equal(started.ok, true);
    await recorded(started.path, 800);
    assert.equal((await ask('record-pause')).ok, true);
    await sleep(2000);
    const beforeMs = await recorded(started.path, 0);
    assert.equal((await ask('record-resume')).ok, true);
    await recorded(started.path, beforeMs + 1500);
    const { path } = await ask('record-stop');
    const tracks = [await packetsOf(path, 'v'), await packetsOf(path, 'a'), sidecarOf(path).samples];
    for (const times of tracks.map((track) => track.map(({ atMs, timeMs }) => atMs ?? timeMs))) {
      for (let at = 1; at < times.length; at++) within(times[at] - times[at - 1], 1, 1500, 'a step');
      near(times.at(-1), tracks[0].at(-1).atMs, 500);
    }
    assert.match((await ask('record-stop')).error, /Nothing is being recorded/);
  });

  test('a relay that is killed leaves a playable recording that lacks at most 2 s', async () => {
    const { ask, relay } = await recordingCall();
    const { path } = await ask('record-start');
    await sleep(4000);
    await relay.stop('SIGKILL');
    for (const stream of ['v', 'a']) within((await packetsOf(path, stream)).at(-1).atMs, 2000, Infinity);
    assert.ok(toneOf(await samplesOf(path)).peak > 5000);
  });

  test('a full disk stops the recording with a message, and not the call', async () => {
    const path = join(temporaryFolder(), 'call.mkv');
    const args = [
      'relay',
      '--listen',
      '127.0.0.1:0',
      '--video-out',
      'none',
      '--audio-out',
      'none',
      '--log-level',
      'debug',
      '--record',
      path,
      '--state-dir',
      temporaryFolder(),
    ];
    const relay = start('bash', [
      '-c',
      'ulimit -f 400; exec "$@"',
      'bash',
      process.execPath,
      FARCAM,
      ...args,
    ]);
    const [, address] = await relay.prints(/Listening on (\S+)/);
    await relay.prints(/The recording has stopped; the call goes on/);
    const sender = startMjpegSender({ address });
    await relay.prints(/healer health\.(flowing|lagging|dropping)/);
    assert.equal(await sender.stop(), 0);
    assert.equal(await relay.stop(), 1);
  });
});
