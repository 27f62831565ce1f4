import assert from 'node:assert/strict';
import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { get as getSecure } from 'node:https';
import { connect } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { isWildcard } from '../../../config/net/address.js';
import { ownAddresses, reachableAt } from '../../../config/net/own-addresses.js';
import { PairingStore } from '../../../config/stores/pairing-store.js';
import { serverIdentity } from '../../../transport/pairing/server-identity.js';
import { UNAUTHENTICATED_LIMITS } from '../../../transport/pairing/unauthenticated-limiter.js';
import { serveCertificate } from '../../../web/server/routes/certificate-routes.js';
import { WebServer } from '../../../web/server/http/web-server.js';
import { newAuthority } from '../../support/servers/broker-keys.js';
import { startPairedRelay } from '../../support/callers/paired-relay.js';
import { runFarcam } from '../../support/processes.js';
import { afterTest, describe, temporaryFolder } from '../../support/suite.js';
import { get } from '../../support/web.js';

/** A server with no relay behind it. */
async function serve(security) {
  const store = new PairingStore(temporaryFolder());
  const server = await WebServer.listen({ host: '127.0.0.1', port: 0 }, { store, ...security });
  afterTest(() => server.close());
  serveCertificate(server, () => {});
  return { store, url: server.url, port: new URL(server.url).port };
}

/** All that a port answers to this text before it hangs up. */
async function answerTo(port, text) {
  const socket = connect(port, '127.0.0.1').on('error', () => {});
  let answer = '';
  socket.on('data', (data) => (answer += data)).write(text);
  await new Promise((resolve) => socket.on('close', resolve));
  return answer;
}

async function redirectOf(port, host, path = '/send') {
  const answer = await answerTo(port, `GET ${path} HTTP/1.1\r\nHost: ${host}\r\n\r\n`);
  return /^HTTP\/1.1 307 [^]*location: (\S+)/.exec(answer)?.[1];
}

describe('a relay that is bound to every address', (test) => {
  const site = test.sharing(async () => {
    const started = await startPairedRelay(['--listen', '0.0.0.0:0', '--http', '0.0.0.0:0']);
    return { ...started, local: `https://127.0.0.1:${new URL(started.url).port}` };
  });

  test('it prints addresses that can be opened', () => {
    const host = ownAddresses()[0] ?? '127.0.0.1';
    assert.doesNotMatch(site.relay.stderr, /\b0\.0\.0\.0/);
    for (const line of ['Listening on ', 'Browsers join at https://', 'inspector is at https://'])
      assert.ok(site.relay.stderr.includes(`${line}${host}:`), site.relay.stderr);
  });

  test('/ leads a stranger to the call and the certificate, and is the inspector for the operator', async () => {
    const door = await get(site.local, { ca: site.ca, headers: { accept: 'text/html' } });
    assert.equal(door.status, 401);
    assert.match(door.body, /data-needs="\/send"[^]*href="\/send"[^]*data-needs="\/certificate"/);
    assert.match((await get(site.local, await site.operator())).body, /<title>Farcam inspector/);
  });

  test('anybody gets the confined authority, whose fingerprint the relay and pair print', async () => {
    async function offered(printed) {
      const [reply] = await once(
        getSecure(`${site.local}/certificate/farcam.crt`, { ca: site.ca, agent: false }),
        'response',
      );
      assert.equal(reply.headers['content-type'], 'application/x-x509-ca-cert');
      const { raw, fingerprint256 } = new X509Certificate(site.store.read('browser-ca.pem'));
      assert.deepEqual(await buffer(reply), raw);
      assert.ok(printed.includes(`/certificate, with the SHA-256 fingerprint ${fingerprint256}`), printed);
      assert.ok((await get(`${site.local}/certificate`, { ca: site.ca })).body.includes(fingerprint256));
      return fingerprint256;
    }
    const first = await offered(site.relay.stderr);
    const pair = ['pair', '--browser', '--host', 'studio', '--http', '0.0.0.0:1', '--state-dir', site.state];
    assert.notEqual(await offered((await runFarcam(pair)).stderr), first);
  });
});

describe('addresses to print', (test) => {
  test('every spelling of a wildcard is one, and nothing else', () => {
    const wildcards = ['0.0.0.0', '0', '::', '::0', '0:0:0:0:0:0:0:0'];
    assert.deepEqual([...wildcards, '::1', '10.0.0.0', 'localhost'].filter(isWildcard), wildcards);
  });

  test('a wildcard stands for the addresses of its families, or else for loopback', () => {
    const lo = [{ address: '127.0.0.1', family: 'IPv4', internal: true }];
    const six = ['fe80::1', '2001:db8::7'].map((address) => ({ address, family: 'IPv6' }));
    const all = { lo, eth0: [...six, { address: '192.0.2.7', family: 'IPv4' }] };
    const at = (host, interfaces) => reachableAt({ host, port: 1 }, interfaces);
    assert.deepEqual(at('0.0.0.0', all), ['192.0.2.7:1']);
    assert.deepEqual(at('::', all), ['192.0.2.7:1', '[2001:db8::7]:1']);
    assert.deepEqual(at('::', { lo, eth0: six }), ['[2001:db8::7]:1']);
    assert.deepEqual([at('::', { lo }), at('::1', all)], [['127.0.0.1:1'], ['[::1]:1']]);
  });
});

describe('plain HTTP on a TLS port', (test) => {
  test("it is sent on to a host that the certificate holds, or else to the port's own address", async () => {
    const { store, port } = await serve({ secure: true });
    await serverIdentity(store, ['studio', '2001:db8::7']);
    for (const host of ['localhost', 'studio', '[2001:db8::7]'])
      assert.equal(await redirectOf(port, `${host}:9`, '/send?a=b'), `https://${host}:${port}/send?a=b`);
    for (const host of ['elsewhere.example', 'studio@elsewhere.example', 'studio/x', '192.0.2.1', ''])
      assert.equal(await redirectOf(port, host), `https://127.0.0.1:${port}/send`);
    assert.equal(await redirectOf(port, 'studio', 'http://elsewhere.example/'), `https://studio:${port}/`);
  });

  test('a request with a secret or a body is told to use TLS, and not sent on', async () => {
    const { port } = await serve({ secure: true });
    for (const start of ['POST /whip HTTP/1.1', 'GET /metrics HTTP/1.1\r\nAuthorization: Bearer x']) {
      const answer = await answerTo(port, `${start}\r\n\r\n`);
      assert.match(answer, /^HTTP\/1.1 400 [^]*Use https:/);
      assert.doesNotMatch(answer, /location/);
    }
  });

  test("it counts against a stranger's limits", async () => {
    const { port } = await serve({ secure: true });
    const asked = 3 * UNAUTHENTICATED_LIMITS.perAddress.burst;
    const answers = await Promise.all(Array.from({ length: asked }, () => redirectOf(port, 'localhost')));
    assert.ok(answers.filter(Boolean).length < asked / 2);
  });
});

describe('/certificate', (test) => {
  test("it is not there without TLS, or with the user's own certificate", async () => {
    const { cert, key } = await (await newAuthority()).issue('studio');
    for (const security of [{ secure: false }, { secure: true, cert, key }]) {
      const { store, url } = await serve(security);
      await serverIdentity(store);
      for (const path of ['/certificate', '/certificate/farcam.crt'])
        assert.equal((await get(url + path, { rejectUnauthorized: false })).status, 404);
    }
  });
});
