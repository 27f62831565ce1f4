import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ffmpeg, packetsOf } from '../../support/media/ffmpeg.js';
import { runInProcess } from '../../support/in-process.js';
import { bareClient, startBroker } from '../../support/servers/nats-server.js';
import { farcam, startRelay } from '../../support/processes.js';
import { recorded } from '../../support/media/recorded.js';
import { hidPipe, openSeat, pairSeat } from '../../support/host/seat.js';
import { describe, temporaryFolder, until } from '../../support/suite.js';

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
    await farcam(['layout', 'us', 'windows', '--to', relay.address, '--credential', typist]).prints(
      /us layout, on Windows/,
    );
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
    assert.match(published, /control.open.pasting/);
    assert.doesNotMatch(published + relay.stderr, /Sesame/);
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
      JSON.parse((await runInProcess(['ctl', '--nats', broker.url, '--json', ...words])).stdout);
    assert.match((await ctl('record-start', '--feed', '2')).error, /no feed-2/);
    const started = await ctl('record-start', '--feed', '1', '--cursor');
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
    await recorded(started.path, 1000, ['v:1']);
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
});
