import assert from 'node:assert/strict';
import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { Client, credentials } from '@grpc/grpc-js';
import { nkeys } from 'nats';
import { PairingStore } from '../../config/pairing-store.js';
import { Authority } from '../../transport/authority.js';
import { callMethod } from '../../transport/grpc-service.js';
import { serverIdentity } from '../../transport/server-identity.js';
import { bareClient, natsServer, startBroker } from '../support/nats-server.js';
import { finished, runFarcam, start, startRelay, startSender } from '../support/processes.js';
import { afterTest, describe, temporaryFolder, until } from '../support/suite.js';
import { get, inspectorOf, socketStatus } from '../support/web.js';

/** Says hello with these certificates, past the checks that Farcam's own client makes first. */
function greet(address, { ca, key, cert }) {
  const channel = ca
    ? credentials.createSsl(...[ca, key, cert].map((pem) => pem && Buffer.from(pem)))
    : credentials.createInsecure();
  const client = new Client(address, channel, {
    'grpc.enable_http_proxy': 0,
    'grpc.ssl_target_name_override': 'localhost',
    'grpc.use_local_subchannel_pool': 1,
  });
  afterTest(() => client.close());
  const stream = client.makeBidiStreamRequest(
    callMethod.path,
    callMethod.requestSerialize,
    callMethod.responseDeserialize,
  );
  stream.write({ hello: { peer: { name: 'claimed', protocolVersion: 1 }, clientId: 'raw' } });
  return new Promise((done) =>
    stream.on('data', ({ kind }) => (done(kind), stream.cancel())).on('error', () => done('no connection')),
  );
}

describe('a paired relay', (test) => {
  const site = test.sharing(async () => {
    const state = temporaryFolder();
    const pair = (...args) => runFarcam(['pair', '--state-dir', state, ...args], { home: state });
    await pair('laptop');
    const relay = await startRelay([
      '--tls',
      '--state-dir',
      state,
      '--http',
      '127.0.0.1:0',
      '--log-level',
      'debug',
    ]);
    const file = join(state, 'laptop.farcam.json');
    return {
      state,
      pair,
      relay,
      file,
      credential: JSON.parse(readFileSync(file, 'utf8')),
      store: new PairingStore(state),
    };
  });

  test('a missing, foreign or expired certificate is refused, and a paired one is not', async () => {
    const { relay, credential, store } = site;
    const foreign = await (
      await Authority.open(new PairingStore(temporaryFolder()))
    ).issueClient('laptop', 1, false);
    const expired = await (await Authority.open(store)).issueClient('old', -1, false);
    for (const offered of [{}, { ca: credential.ca }, { ...foreign, ca: credential.ca }]) {
      assert.equal(await greet(relay.address, offered), 'no connection');
    }
    // It is told why, since the cause may be the relay's clock.
    assert.equal(await greet(relay.address, expired), 'refusal');
    assert.equal(await greet(relay.address, credential), 'welcome');
    await relay.prints(/laptop called/);
    const sendWith = async (content) => {
      const path = join(temporaryFolder(), 'credential.json');
      writeFileSync(path, JSON.stringify(content));
      return (await finished(startSender(relay, ['--credential', path, '--seconds', 1]))).stderr;
    };
    assert.match(await sendWith(expired), /expired on/);
    assert.match(await sendWith(foreign), /credential is from this relay/);
  });

  test('revoking ends a running call, and refuses the next', async () => {
    const sender = startSender(site.relay, ['--credential', site.file]);
    await site.relay.prints(/flowing/);
    await site.pair('laptop', '--revoke');
    assert.deepEqual([await sender.exited, /credential is revoked/.test(sender.stderr)], [1, true]);
    assert.equal(await greet(site.relay.address, site.credential), 'refusal');
    assert.match(
      (await site.pair('--list')).stdout,
      /laptop +certificate +revoked[^]*old +certificate +expired/,
    );
  });

  test('HTTP needs the token, and then still refuses a foreign origin', async () => {
    const [url, { ca }, token] = [await inspectorOf(site.relay), site.credential, await site.store.token()];
    const as = (bearer, headers) => ({
      ca,
      headers: { ...(bearer && { authorization: `Bearer ${bearer}` }), ...headers },
    });
    for (const bearer of [undefined, 'wrong']) {
      for (const path of ['/', '/metrics', '/healthz'])
        assert.equal((await get(url + path, as(bearer))).status, 401);
      assert.equal(await socketStatus(`${url}/inspect`, as(bearer)), 401);
    }
    assert.equal(await socketStatus(`${url}/inspect`, as(token)), 101);
    assert.equal(
      await socketStatus(`${url}/inspect`, as(token, { origin: 'https://elsewhere.example' })),
      403,
    );
  });

  test('secrets are private files, and are in no log', async () => {
    const files = readdirSync(site.state, { recursive: true })
      .map((name) => statSync(join(site.state, name)))
      .filter((stats) => stats.isFile());
    assert.deepEqual(new Set(files.map(({ mode }) => mode & 0o777)), new Set([0o600]));
    assert.ok(
      !site.relay.stderr.includes(await site.store.token()) && !site.relay.stderr.includes('PRIVATE KEY'),
    );
    assert.match((await site.pair('laptop')).stderr, /exists/);
  });
});

describe('a relay on loopback', (test) => {
  test('a foreign page can neither command it nor read it under a borrowed name', async () => {
    const url = await inspectorOf(await startRelay(['--http', '127.0.0.1:0']));
    assert.equal(await socketStatus(`${url}/inspect`, { origin: url }), 101);
    for (const origin of ['http://elsewhere.example', 'null', 'http://127.0.0.1:1'])
      assert.equal(await socketStatus(`${url}/inspect`, { origin }), 403);
    const borrowed = { headers: { host: 'elsewhere.example', origin: 'http://elsewhere.example' } };
    assert.deepEqual(
      [await socketStatus(`${url}/inspect`, borrowed), (await get(`${url}/metrics`, borrowed)).status],
      [403, 403],
    );
  });
});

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
      runFarcam(['ctl', '--nats', `tls://operator:secretO@${host}`, ...trust, ...args]);
    await until('the broker', async () => (await ctl('list')).code === 0);
    const relay = await startRelay(['--nats', `tls://relay:secretR@${host}`, ...trust]);
    const sender = startSender({ address: `tls://client:secretC@${host}/relay` }, trust);
    await relay.prints(/flowing/);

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
    const [pair, folder] = [nkeys.createUser(), temporaryFolder()];
    writeFileSync(join(folder, 'seed'), pair.getSeed());
    writeFileSync(join(folder, 'conf'), `authorization { users: [{ nkey: ${pair.getPublicKey()} }] }`);
    const ctl = ['ctl', '--nats', (await startBroker(-1, '-c', join(folder, 'conf'))).url, 'list'];
    assert.equal((await runFarcam([...ctl, '--nats-creds', join(folder, 'seed')])).code, 0);
    assert.match((await runFarcam(ctl)).stderr, /Check the credentials/);
  });
});
