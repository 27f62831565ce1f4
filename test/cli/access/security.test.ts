import assert from 'node:assert/strict';
import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PairingStore } from '../../../config/stores/pairing-store.js';
import { Authority } from '../../../transport/pairing/authority.js';
import { startMjpegSender, startWatchedRelay } from '../../support/callers/calls.js';
import { finished, runFarcam, startRelay } from '../../support/processes.js';
import { grpcStream, hello } from '../../support/callers/raw-streams.js';
import { describe, temporaryFolder } from '../../support/suite.js';
import { get, inspectorOf, socketStatus } from '../../support/web.js';

/** Says hello with these certificates, past the checks that Farcam's own client makes first. */
async function greet(address, certificates) {
  const stream = grpcStream(address, 'call', certificates);
  stream.send(hello({ peer: { name: 'claimed', protocolVersion: 2 } }));
  const answer = await stream.answer('welcome', 'refusal');
  stream.close();
  return answer?.kind ?? 'no connection';
}

describe('a paired relay', (test) => {
  const site = test.sharing(async () => {
    const state = temporaryFolder();
    const pair = (...args) => runFarcam(['pair', '--state-dir', state, ...args], { home: state });
    await pair('laptop');
    const relay = await startWatchedRelay(['--tls', '--state-dir', state, '--http', '127.0.0.1:0']);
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
      return (await finished(startMjpegSender(relay, ['--credential', path, '--seconds', 1]))).stderr;
    };
    assert.match(await sendWith(expired), /expired on/);
    assert.match(await sendWith(foreign), /credential is from this relay/);
  });

  test('revoking ends a running call, and refuses the next', async () => {
    const sender = startMjpegSender(site.relay, ['--credential', site.file]);
    await site.relay.plays();
    await site.pair('laptop', '--revoke');
    assert.deepEqual([await sender.exited, /credential is revoked/.test(sender.stderr)], [1, true]);
    assert.equal(await greet(site.relay.address, site.credential), 'refusal');
    assert.match(
      (await site.pair('--list')).stdout,
      /laptop +certificate +revoked[^]*old +certificate +expired/,
    );
  });

  test('HTTP needs the token, and then still refuses a foreign origin', async () => {
    const url = await inspectorOf(site.relay);
    const { ca } = site.credential;
    const token = await site.store.token();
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
