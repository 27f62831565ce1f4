import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { nkeys } from 'nats';
import { PairingStore } from '../../../config/stores/pairing-store.js';
import { serverIdentity } from '../../../transport/pairing/server-identity.js';
import { startMjpegSender, startWatchedRelay } from '../../support/callers/calls.js';
import { bareClient, natsServer, startBroker } from '../../support/servers/nats-server.js';
import { runFarcam, start } from '../../support/processes.js';
import { runInProcess } from '../../support/in-process.js';
import { describe, temporaryFolder, until } from '../../support/suite.js';

describe('the broker', (test) => {
  test("the shipped configuration carries a call over TLS, and refuses another name's subjects", async () => {
    const store = new PairingStore(temporaryFolder());
    await serverIdentity(store);
    const passwords = {
      FARCAM_OPERATOR_PASSWORD: 'secretO',
      FARCAM_RELAY_PASSWORD: 'secretR',
      FARCAM_CLIENT_PASSWORD: 'secretC',
    };
    const files = {
      FARCAM_NATS_CERT: store.path('server.pem'),
      FARCAM_NATS_KEY: store.path('server.pem'),
      FARCAM_NATS_STORE: temporaryFolder(),
    };
    const env = { ...process.env, ...passwords, ...files };
    const broker = start(
      await natsServer(),
      ['-c', resolve('config/deploy/nats.conf'), '-a', '127.0.0.1', '-p', '-1'],
      { env },
    );
    const host = `localhost:${(await broker.prints(/client connections on 127.0.0.1:(\d+)/))[1]}`;
    const trust = ['--nats-ca', store.path('ca.pem')];
    const ctl = (...args) =>
      runInProcess(['ctl', '--nats', `tls://operator:secretO@${host}`, ...trust, ...args]);
    await until('the broker', async () => (await ctl('list')).code === 0);
    const relay = await startWatchedRelay(['--nats', `tls://relay:secretR@${host}`, ...trust]);
    const sender = startMjpegSender({ address: `tls://client:secretC@${host}/relay` }, [
      '--nats',
      `tls://client:secretC@${host}`,
      ...trust,
    ]);
    await relay.plays();

    const { connection } = await bareClient(
      { url: host },
      { user: 'client', pass: 'secretC', tls: { caFile: store.path('ca.pem') } },
    );
    const denied = [];
    void (async () => {
      for await (const { permissionContext } of connection.status()) denied.push(permissionContext?.subject);
    })();
    const others = [
      'farcam.relay.ctl.recover-uvc',
      '$KV.farcam.relay.relay',
      'farcam.relay.media.video',
      '_INBOX.>',
    ];
    for (const subject of others.slice(0, 2)) connection.publish(subject);
    for (const subject of others.slice(2)) connection.subscribe(subject, { callback() {} });
    connection.publish('$KV.farcam.client.note', '', { reply: others[0] });
    await until('the refusals', () => others.every((subject) => denied.includes(subject)));
    assert.match((await ctl('status')).stdout, /^client=client$[^]*^restarts.uvc=0$/m);
    assert.doesNotMatch(relay.stderr + sender.stderr, /secret|refuses/);
    await sender.stop();
    assert.match((await ctl('list')).stdout, /client +client +offline/);
  });

  test('an NKey seed signs in, and without it the reason is given', async () => {
    const pair = nkeys.createUser();
    const folder = temporaryFolder();
    writeFileSync(join(folder, 'seed'), pair.getSeed());
    writeFileSync(join(folder, 'conf'), `authorization { users: [{ nkey: ${pair.getPublicKey()} }] }`);
    const ctl = ['ctl', '--nats', (await startBroker(-1, '-c', join(folder, 'conf'))).url, 'list'];
    assert.equal((await runFarcam([...ctl, '--nats-creds', join(folder, 'seed')])).code, 0);
    assert.match((await runInProcess(ctl)).stderr, /Check the credentials/);
  });
});
