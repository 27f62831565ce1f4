import assert from 'node:assert/strict';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { near, within } from '../support/checks.js';
import { makeMedia, packetsOf, samplesOf, toneOf } from '../support/ffmpeg.js';
import { bareClient, startBroker } from '../support/nats-server.js';
import { FARCAM, runFarcam, start, startRelay, startSender } from '../support/processes.js';
import { describe, temporaryFolder, until } from '../support/suite.js';
import { get, inspectorOf } from '../support/web.js';

async function recordingCall() {
  const broker = await startBroker();
  const folder = temporaryFolder();
  const relay = await startRelay(['--nats', broker.url, '--record-dir', folder]);
  startSender(relay);
  await relay.prints(/flowing/);
  const nats = await bareClient(broker);
  return { relay, folder, ask: (command) => nats.ask('relay', command) };
}

const sidecarOf = (path) => JSON.parse(readFileSync(path.replace('.mkv', '.timing.json'), 'utf8'));

describe('recordings', (test) => {
  test('a pause is cut from both tracks and from the sidecar', async () => {
    const { ask } = await recordingCall();
    for (const [command, ms] of [
      ['record-start', 800],
      ['record-pause', 2000],
      ['record-resume', 800],
    ]) {
      assert.equal((await ask(command)).ok, true);
      await sleep(ms);
    }
    const { path } = await ask('record-stop');
    const tracks = [await packetsOf(path, 'v'), await packetsOf(path, 'a'), sidecarOf(path).samples];
    for (const times of tracks.map((track) => track.map(({ atMs, timeMs }) => atMs ?? timeMs))) {
      for (let at = 1; at < times.length; at++) within(times[at] - times[at - 1], 1, 1500, 'a step');
      near(times.at(-1), tracks[0].at(-1).atMs, 500);
    }
    assert.match((await ask('record-stop')).error, /Nothing is being recorded/);
  });

  test('rapid stops and starts give each recording its own sidecar, and a discard leaves nothing', async () => {
    const { ask, folder } = await recordingCall();
    const commands = Array.from({ length: 12 }, (_, turn) => [
      'record-start',
      turn % 3 ? 'record-stop' : 'record-discard',
    ]).flat();
    const replies = await Promise.all(commands.map(ask));
    assert.deepEqual(
      replies.filter(({ ok }) => !ok),
      [],
    );
    const kept = replies.filter((_, at) => commands[at] === 'record-stop');
    assert.deepEqual(
      readdirSync(folder).sort(),
      kept.flatMap(({ id }) => [`${id}.mkv`, `${id}.timing.json`]).sort(),
    );
    for (const { id, path } of kept) assert.equal(sidecarOf(path).recording, id);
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
    assert.equal(await startSender({ address }, ['--seconds', 1]).exited, 0);
    assert.equal(await relay.stop(), 1);
  });
});

describe('farcam extract-audio', (test) => {
  const TONE = '-f lavfi -i color=s=32x32:d=3 -f lavfi -i sine=1000:r=22050:d=3';

  test('it writes MP3 at 192 kbit/s and WAV, keeps gaps, and replaces nothing unasked', async () => {
    const from = await makeMedia('call.mkv', `${TONE} -af aselect='not(between(t,1,2))' -c:a pcm_s16le`);
    for (const name of ['a sound.mp3', 'sound.WAV']) {
      const to = join(temporaryFolder(), name);
      assert.equal((await runFarcam(['extract-audio', from, to])).code, 0);
      const samples = await samplesOf(to);
      near(samples.length / 48_000, 3, 0.03);
      near(toneOf(samples.subarray(0, 40_000)).hz, 1000, 5);
      assert.ok(samples.subarray(60_000, 80_000).every((value) => Math.abs(value) < 10));
      if (name.endsWith('mp3')) near(readFileSync(to).length / 3 / 125, 192, 6);
      writeFileSync(to, 'mine');
      assert.deepEqual(
        [(await runFarcam(['extract-audio', from, to])).code, readFileSync(to, 'utf8')],
        [2, 'mine'],
      );
      assert.equal((await runFarcam(['extract-audio', from, to, '--force', '--bitrate', 64])).code, 0);
    }
  });

  test('a missing or empty track is named, and no file is left', async () => {
    for (const [flags, message] of [
      ['-an', /no audio track/],
      ['-af aselect=0 -c:a pcm_s16le', /holds no sound/],
    ]) {
      const folder = temporaryFolder();
      const { code, stderr } = await runFarcam([
        'extract-audio',
        await makeMedia('call.mkv', `${TONE} ${flags}`),
        join(folder, 'out.mp3'),
      ]);
      assert.match(stderr, message);
      assert.deepEqual([code, readdirSync(folder)], [1, []]);
    }
  });
});

describe('operations', (test) => {
  test('metrics, health and JSON logs follow the call', async () => {
    const relay = await startRelay(['--http', '127.0.0.1:0', '--log-format', 'json']);
    const url = (await relay.prints(/inspector is at (\S+?)\/"/))[1];
    startSender(relay);
    await until('flowing', async () =>
      /^farcam_health\{name="relay",role="relay",health="flowing"\} 1$/m.test(
        (await get(`${url}/metrics`)).body,
      ),
    );
    assert.match(
      (await get(`${url}/metrics`)).body,
      /^farcam_delay_seconds\{.*\} 0\.\d+$[^]*^process_resident_memory_bytes/m,
    );
    assert.equal(JSON.parse((await get(`${url}/healthz`)).body).ok, true);
    for (const line of relay.stderr.trim().split('\n')) assert.equal(typeof JSON.parse(line).msg, 'string');
  });

  test('a relay that lacks a stage is alive but not ready', async () => {
    const url = await inspectorOf(
      start(process.execPath, [
        FARCAM,
        'stage',
        'healer',
        '--nats',
        (await startBroker()).url,
        '--http',
        '127.0.0.1:0',
      ]),
    );
    await until('the verdict', async () => (await get(`${url}/readyz`)).status === 503);
    assert.equal((await get(`${url}/healthz`)).status, 200);
  });

  test('farcam config shows where each value came from, without secrets', async () => {
    const path = join(temporaryFolder(), 'settings.toml');
    writeFileSync(path, '\ufeffmode = "640x480@20"\r\nnats = "me:hunter2@127.0.0.1:4222"\r\n', 'utf16le');
    const { stdout } = await runFarcam(['config', '--config', path, '--gain', 2], {
      env: { FARCAM_NAME: 'studio' },
    });
    assert.match(
      stdout,
      /^listen .* the default$[^]*^mode +"640x480@20" +"mode" in .*toml$[^]*^gain +"2" +--gain$[^]*^name +"studio" +FARCAM_NAME$/m,
    );
    assert.doesNotMatch(stdout, /hunter2/);
    assert.deepEqual(JSON.parse((await runFarcam(['config', '--schema'])).stdout).properties.gain.type, [
      'number',
      'string',
    ]);
  });
});
