// WHIP's HTTP. test/net/whip.test.ts has calls with media.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { idOfSecret } from '../../../config/stores/pairing-store.js';
import { startPairedRelay } from '../../support/callers/paired-relay.js';
import { runFarcam } from '../../support/processes.js';
import { grpcStream, hello } from '../../support/callers/raw-streams.js';
import { describe, temporaryFolder, until } from '../../support/suite.js';
import { get } from '../../support/web.js';
import { OFFER, postOffer, withToken } from '../../support/callers/whip.js';

const statusOf = async (asking) => (await asking).status;

describe('farcam pair --whip', (test) => {
  test('it prints only a token, keeps only its hash, and lists and revokes it like any credential', async () => {
    const state = temporaryFolder();
    const pair = (...args) => runFarcam(['pair', ...args, '--state-dir', state]);
    const { stdout, stderr } = await pair('studio', '--whip', '--http', '127.0.0.1:8443');
    assert.match(stdout, /^[\w-]{43}\n$/);
    assert.match(stderr, /http:\/\/127\.0\.0\.1:8443\/whip/);
    const token = stdout.trim();
    const grant = readFileSync(join(state, 'pairing/grants', `${idOfSecret(token)}.json`), 'utf8');
    assert.ok(!grant.includes(token));
    assert.equal(JSON.parse(grant).version, 3);
    assert.match((await pair('--list')).stdout, /studio +whip +valid .* no/);
    await pair('studio', '--revoke');
    assert.match((await pair('--list')).stdout, /studio +whip +revoked/);
    assert.equal((await pair('studio', '--whip', '--allow-input')).code, 2);
  });
});

describe('WHIP with TLS', (test) => {
  const site = test.sharing(() => startPairedRelay(['--tls']));
  const paired = async (name) => withToken(site.ca, await site.store.issueWhipToken(name, 1));
  const ask = (method, path, options) => get(`${site.url}${path}`, { ...options, method });

  /** Posts an offer that must be taken, and returns its session's path. */
  async function begin(options) {
    const { status, body, headers } = await until('a turn', async () => {
      const answer = await postOffer(site.url, options);
      return answer.status !== 429 && answer;
    });
    assert.equal(status, 201, body);
    return headers.location;
  }

  test('an offer is answered with a session, which only its own sender can see and end', async () => {
    const [own, other] = await Promise.all([paired('studio'), paired('other')]);
    const { status, headers, body } = await postOffer(site.url, own);
    assert.deepEqual([status, headers['content-type']], [201, 'application/sdp']);
    // FFmpeg cannot read a chunked answer.
    assert.equal(Number(headers['content-length']), body.length);
    assert.equal(body.match(/^a=recvonly/gm).length, 2);
    assert.match(body, /^a=candidate:.* 127\.0\.0\.1 /m);
    await site.relay.prints(/studio called/);
    const session = headers.location;
    assert.equal(await statusOf(ask('GET', session, own)), 204);
    assert.equal(await statusOf(ask('PATCH', session, own)), 405);
    assert.equal(await statusOf(ask('DELETE', session, { ca: site.ca })), 401);
    assert.equal(await statusOf(ask('DELETE', session, other)), 404);
    assert.equal(await statusOf(ask('DELETE', session, own)), 200);
    await site.relay.prints(/vacant: The client hung up/);
    assert.equal(await statusOf(ask('DELETE', session, own)), 404);
  });

  test("no token, an unknown one and a browser's secret are refused", async () => {
    const secret = (await site.browser('phone')).headers.cookie.split('=')[1];
    for (const options of [{ ca: site.ca }, withToken(site.ca, 'guess'), withToken(site.ca, secret)]) {
      const { status, headers } = await postOffer(site.url, options);
      assert.deepEqual([status, headers['www-authenticate']], [401, 'Bearer']);
    }
  });

  test('another sender is told to wait, and the same one replaces its own call', async () => {
    const own = await paired('studio');
    const first = await begin(own);
    const { status, headers } = await postOffer(site.url, await paired('other'));
    assert.deepEqual([status, headers['retry-after']], [503, '5']);
    const second = await begin(own);
    assert.equal(await statusOf(ask('GET', first, own)), 404);
    assert.equal(await statusOf(ask('DELETE', second, own)), 200);
  });

  test('a bad offer is refused with its reason, and leaves the call alone', async () => {
    const own = await paired('studio');
    const session = await begin(own);
    const typed = { ...own, headers: { ...own.headers, 'content-type': 'application/json' } };
    const chunked = { ...own, headers: { ...own.headers, 'transfer-encoding': 'chunked' } };
    for (const [options, offer, expected, reason] of [
      [typed, OFFER, 415, /application\/sdp/],
      [own, '', 400, /not an SDP/],
      [own, OFFER + 'a=x\r\n'.repeat(7000), 413, /32 kB/],
      [chunked, OFFER + 'a=x\r\n'.repeat(7000), 413, /32 kB/],
      [own, OFFER.replace('H264', 'AV1'), 422, /video of mid 1/],
      [own, OFFER.replaceAll('sendonly', 'recvonly'), 422, /sends none/],
      [own, OFFER.replace(/^a=fingerprint.*\r\n/gm, ''), 422, /fingerprint/],
    ]) {
      const { status, body } = await postOffer(site.url, options, offer);
      assert.equal(status, expected, body);
      assert.match(body, reason);
    }
    assert.equal(await statusOf(ask('DELETE', session, own)), 200);
  });

  test('revoking ends the session', async () => {
    const own = await paired('leaver');
    await begin(own);
    await site.store.revoke('leaver');
    const next = await paired('next');
    await until('the relay to be free', async () => (await statusOf(postOffer(site.url, next))) === 201);
    await ask('DELETE', await begin(next), next);
    assert.equal(await statusOf(postOffer(site.url, own)), 401);
  });

  test('a caller that takes over ends the session', async () => {
    const own = await paired('studio');
    const session = await begin(own);
    const stream = grpcStream(site.relay.address, 'call', await site.credential('laptop'));
    stream.send(hello({ takeOver: true }));
    assert.ok(await stream.answer('welcome'));
    assert.equal(await statusOf(ask('GET', session, own)), 404);
  });

  test('calls that come too often are told to wait', async () => {
    const own = await paired('restless');
    await until('a refusal', async () => (await statusOf(postOffer(site.url, own))) === 429);
  });
});

describe('WHIP on plain loopback', (test) => {
  const site = test.sharing(() => startPairedRelay());
  const origin = 'https://elsewhere.example';

  test("another site's page may ask, and then needs a token", async () => {
    const asked = await get(`${site.url}/whip`, { method: 'OPTIONS', headers: { origin } });
    assert.deepEqual([asked.status, asked.headers['accept-post']], [200, 'application/sdp']);
    assert.equal(asked.headers['access-control-allow-credentials'], undefined);
    assert.equal(await statusOf(postOffer(site.url, { headers: { origin } })), 403);
    const { headers } = withToken(undefined, await site.store.issueWhipToken('page', 1));
    assert.equal(
      await statusOf(postOffer(site.url, { headers: { ...headers, host: 'elsewhere.example' } })),
      403,
    );
    const answer = await postOffer(site.url, { headers: { ...headers, origin } });
    assert.deepEqual([answer.status, answer.headers['access-control-allow-origin']], [201, '*']);
    await get(`${site.url}${answer.headers.location}`, { method: 'DELETE', headers });
  });

  test('a local program needs no token, but a wrong one is refused', async () => {
    assert.equal(await statusOf(postOffer(site.url, withToken(undefined, 'guess'))), 401);
    assert.equal(await statusOf(postOffer(site.url)), 201);
    assert.equal(await statusOf(postOffer(site.url)), 503);
  });
});
