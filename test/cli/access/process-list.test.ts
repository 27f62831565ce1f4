import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { argumentsWithoutSecrets } from '../../../config/secrets.js';
import { bareClient, startBroker } from '../../support/servers/nats-server.js';
import { FARCAM, farcam, makeFifos, startRelay } from '../../support/processes.js';
import { describe, until } from '../../support/suite.js';

/** What every user of the computer can read. */
const listed = ({ pid }) => readFileSync(`/proc/${pid}/cmdline`, 'utf8').replaceAll('\0', ' ').trim();

describe('the process list', (test) => {
  test("shows a relay's command without its passwords, which still work", async () => {
    const broker = await startBroker(-1, '--user', 'relay', '--pass', 'hunter2');
    const { host } = new URL(broker.url);
    const relay = await startRelay([
      `--nats=nats://relay:hunter2@${host}`,
      '--ice-server',
      'turn:me:hunter2@127.0.0.1:9',
    ]);
    assert.equal(
      listed(relay),
      'farcam relay --listen 127.0.0.1:0 --video-out none --audio-out none --mode 320x180@30 ' +
        `--nats=nats://***@${host} --ice-server ***@127.0.0.1:9`,
    );
    const { ask } = await bareClient(broker, { user: 'relay', pass: 'hunter2' });
    await until('the relay on the broker', () => ask('relay', 'status'));
  });

  test('shows no text that is to be typed', async () => {
    // The command waits for its settings, which never come.
    const [settings] = await makeFifos('settings.toml');
    const paste = farcam(['paste', 'my long password', '--config', settings]);
    await until('the text to go', () => listed(paste) === 'farcam paste ***');
  });

  test('is left as it is for a command without secrets', async () => {
    assert.ok(listed(await startRelay()).startsWith(`${process.execPath} ${FARCAM} relay --listen`));
  });

  test('hides a secret in every form that an argument can have', () => {
    for (const [given, shown] of [
      ['send --camera rtsp://admin:hunter2@camera/1', 'send --camera rtsp://***@camera/1'],
      ['send --mic=http://camera/audio?pwd=hunter2 --loop', 'send --mic=http://camera/*** --loop'],
      ['send --to nats://hunter2@broker:4222/office', 'send --to nats://***@broker:4222/office'],
      ['ctl camera rtmp://camera/live/hunter2', 'ctl camera rtmp://camera/***'],
      ['ctl --nats me:hunter2@a,me:hunter2@b status', 'ctl --nats ***@b status'],
      ['relay --ice-server turn:me:hun/ter2@a:3478,stun:b:3478', 'relay --ice-server ***'],
      ['setup --yes --join farcam1:hun ter2', 'setup --yes --join ***'],
      ['setup --join=farcam1:hunter2', 'setup --join ***'],
      ['paste --layout de -- --hunter2', 'paste ***'],
    ])
      assert.equal(argumentsWithoutSecrets(given.split(' ')).join(' '), shown);
  });
});
