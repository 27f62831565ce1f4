import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ffmpeg, packetsOf } from '../support/ffmpeg.js';
import { bareClient, startBroker } from '../support/nats-server.js';
import { readFifo } from '../support/pipes.js';
import { farcam, makeFifos, runFarcam, startRelay, startSender } from '../support/processes.js';
import { hidPipe, openSeat, pairSeat } from '../support/seat.js';
import { describe, temporaryFolder, until } from '../support/suite.js';

describe('the seat between real processes', (test) => {
  test('farcam paste types with the permission and not without, and no log or subject has the text', async () => {
    const { home, typist, guest } = await pairSeat();
    const hid = await hidPipe();
    const broker = await startBroker();
    const relay = await startRelay(['--tls', '--log-level', 'debug', '--nats', broker.url, ...hid.args], {
      home,
    });
    let published = '';
    (await bareClient(broker)).connection.subscribe('>', {
      callback: (_, message) => (published += message.string()),
    });
    const paste = (credential, ...args) =>
      farcam(['paste', '--to', relay.address, '--credential', credential, ...args]);
    const refused = paste(guest, 'nope');
    assert.deepEqual([await refused.exited, /--allow-input/.test(refused.stderr), hid.text()], [1, true, '']);
    const untypable = paste(typist, 'café');
    assert.deepEqual(
      [await untypable.exited, /"é" U\+00E9/.test(untypable.stderr), hid.text()],
      [2, true, ''],
    );

    writeFileSync(join(home, 'secret.txt'), '\uFEFFOpen Sesame', 'utf16le');
    await paste(typist, '--file', join(home, 'secret.txt')).prints(/Typed 11 characters, for the us layout/);
    await until('the text', () => hid.text() === 'Open Sesame');
    const long = paste(typist, 'x'.repeat(5000));
    await until('it to begin', () => hid.text().endsWith('xx'));
    assert.deepEqual([await long.stop('SIGINT'), /stopped after \d+ of 5000/.test(long.stderr)], [1, true]);
    assert.match(published, /running.pasting/);
    assert.doesNotMatch(published + relay.stderr, /Sesame/);
  });

  test('without TLS nobody types, and revoking a credential lets go of its key', async () => {
    const { home, typist } = await pairSeat();
    const hid = await hidPipe();
    assert.match((await openSeat(await startRelay(hid.args), 'input')).state.reason, /--allow-input/);
    const input = await openSeat(await startRelay(['--tls', ...hid.args], { home }), 'input', typist);
    input.send({ kind: 'key', code: 4, down: true });
    await until('the key', hid.held);
    await runFarcam(['pair', 'typist', '--revoke'], { home });
    await until('its release', () => !hid.held() && input.state.link === 'refused');
  });

  test('a recording has the feed and a cursor sidecar, and power drives the named unit', async () => {
    const { home, typist } = await pairSeat();
    const hid = await hidPipe();
    const broker = await startBroker();
    const bin = temporaryFolder();
    writeFileSync(join(bin, 'systemctl'), `#!/bin/sh\necho "$@" >>${bin}/calls\n`, { mode: 0o755 });
    const args = [
      '--tls',
      '--nats',
      broker.url,
      '--feed1',
      'test',
      '--feed-mode',
      '160x90@15',
      '--power-unit',
      'eyes.service',
      ...hid.args,
    ];
    const relay = await startRelay(args, { home, env: { PATH: `${bin}:${process.env.PATH}` } });
    await relay.prints(/Connected/);
    const ctl = async (...words) =>
      JSON.parse((await runFarcam(['ctl', '--nats', broker.url, '--json', ...words])).stdout);
    assert.match((await ctl('record-start', '--feed', '2')).error, /no feed-2/);
    await ctl('record-start', '--feed', '1', '--cursor');
    await until('the feed', async () => (await ctl('status')).sources['feed-1'].state === 'live');
    const input = await openSeat(relay, 'input', typist);
    for (const x of [0.25, 7]) input.send({ kind: 'point', x, y: 0.5 });
    assert.deepEqual(Object.values(await ctl('force-on')), [
      true,
      true,
      true,
      'forced-on',
      2,
      'eyes.service',
      'Capture has power.',
      1,
    ]);
    const { path } = await ctl('record-stop');
    const { samples } = JSON.parse(readFileSync(path.replace('.mkv', '.cursor.json'), 'utf8'));
    assert.deepEqual(
      samples.map(({ cx, cy }) => [cx, cy]),
      [
        [0.25, 0.5],
        [1, 0.5],
      ],
    );
    assert.ok(samples[0].timeMs > 0 && (await packetsOf(path, 'v:1')).length > 3);
    assert.equal(
      (await ffmpeg('-i', path, ...'-map 0:v:1 -frames:v 1 -pix_fmt gray -f rawvideo -'.split(' '))).length,
      160 * 90,
    );
    await ctl('off');
    assert.equal(
      readFileSync(join(bin, 'calls'), 'utf8'),
      ['start', 'stop'].map((verb) => `--no-ask-password ${verb} -- eyes.service\n`).join(''),
    );
  });

  test('as stages of their own, speaker and feeds reach a client, and hid stays off the broker', async () => {
    const broker = await startBroker();
    const [ear] = await makeFifos('ear');
    const stage = (...args) => farcam(['stage', '--nats', broker.url, ...args]);
    const relay = {
      address: (await stage('epoch-clock', '--listen', '127.0.0.1:0').prints(/Listening on (\S+)/))[1],
    };
    const viewer = await openSeat(relay, 'feed-2');
    assert.match(viewer.notice.detail, /needs --feed2/);
    let loud = 0;
    let frames = 0;
    readFifo(ear, (pcm) => (loud += pcm.some(Boolean)));
    viewer.media$.subscribe(() => frames++);
    startSender(relay, ['--camera', 'none', '--mic', 'none', '--speaker', `pipe:${ear}`]);
    stage('speaker', '--speaker-in', 'test');
    stage('feeds', '--feed2', 'test');
    await until('sound and frames', () => loud > 50 && frames > 15);
    await stage('hid', '--hid-out', 'none').prints(/in one process with epoch-clock/);
  });
});
