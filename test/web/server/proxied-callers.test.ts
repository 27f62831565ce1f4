// The test stands in for the proxy here, so that it can choose each connection and header.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { Agent } from 'node:http';
import { connect } from 'node:net';
import { PairingStore } from '../../../config/stores/pairing-store.js';
import { UNAUTHENTICATED_LIMITS } from '../../../transport/pairing/unauthenticated-limiter.js';
import { serveCertificate } from '../../../web/server/routes/certificate-routes.js';
import { WebServer } from '../../../web/server/http/web-server.js';
import { dialledAddress } from '../../../web/server/whip/sdp.js';
import { afterTest, describe, temporaryFolder, until } from '../../support/suite.js';
import { get, socketStatus } from '../../support/web.js';

const publicUrl = 'https://relay.example';

async function serve(security = {}) {
  const store = new PairingStore(temporaryFolder());
  const logged = [];
  const log = (_, line) => logged.push(line);
  const server = await WebServer.listen(
    { host: '127.0.0.1', port: 0 },
    { store, secure: false, publicUrl, ...security },
    log,
  );
  afterTest(() => server.close());
  server.route('GET /open', () => ({ body: 'open' }), 'open');
  server.route('GET /port', (request) => ({ body: String(request.socket.remotePort) }));
  serveCertificate(server, log);
  const [url] = server.ownUrls;
  return { url, port: new URL(url).port, logged, token: { authorization: `Bearer ${await store.token()}` } };
}

const from = (address, headers = {}) => ({ headers: { 'x-forwarded-for': address, ...headers } });

/** Asks without a pause, since a turn comes back each tenth of a second. */
async function askUntilLimited(ask) {
  for (let asked = 1; asked < 100 * UNAUTHENTICATED_LIMITS.perAddress.burst; asked++)
    if ((await ask()) === 429) return asked;
  assert.fail('The stranger was never limited.');
}

describe('callers behind a trusted proxy', (test) => {
  test("one connection carries them all, and none gains or loses by another's standing", async () => {
    const { url, token } = await serve();
    const agent = new Agent({ keepAlive: true, maxSockets: 1 });
    afterTest(() => agent.destroy());
    const ask = (path, ...caller) => get(url + path, { agent, ...from(...caller) });
    const { body: connection } = await ask('/port', '192.0.2.1', token);
    assert.equal((await ask('/port', '192.0.2.2')).status, 401);
    const asked = await askUntilLimited(async () => (await ask('/open', '192.0.2.2')).status);
    assert.ok(asked >= UNAUTHENTICATED_LIMITS.perAddress.burst);
    assert.equal((await ask('/open', '192.0.2.1')).status, 200);
    assert.equal((await ask('/port', '192.0.2.2', token)).body, connection);
  });

  test('refused sockets count against their caller', async () => {
    const { url, token } = await serve();
    await askUntilLimited(() => socketStatus(`${url}/inspect`, from('192.0.2.2')));
    assert.equal((await get(`${url}/port`, from('192.0.2.2', token))).status, 200);
  });

  test("the proxy's own connections are not limited as one stranger's", async () => {
    const { url, token } = await serve();
    const many = Array.from({ length: 2 * UNAUTHENTICATED_LIMITS.perAddress.burst }, () =>
      get(`${url}/port`, from('192.0.2.1', token)),
    );
    assert.deepEqual(new Set((await Promise.all(many)).map(({ status }) => status)), new Set([200]));
  });

  test("a stranger's unfinished requests hold only its share of connections", async () => {
    const { port } = await serve();
    const sockets = [];
    while (sockets.length <= UNAUTHENTICATED_LIMITS.perAddress.open) {
      const socket = connect(port, '127.0.0.1').on('error', () => {});
      afterTest(() => socket.destroy());
      socket.write(
        'POST /login HTTP/1.1\r\nHost: a\r\nX-Forwarded-For: 192.0.2.2\r\nContent-Length: 9\r\n\r\n',
      );
      await once(socket, 'data');
      sockets.push(socket);
    }
    await until('the oldest to be closed', () => sockets[0].destroyed);
    assert.ok(!sockets.at(-1).destroyed);
  });

  test("only a trusted proxy's word is taken for the address", async () => {
    const { url, logged } = await serve({ trustedProxy: ['127.0.0.9'] });
    for (const localAddress of ['127.0.0.9', '127.0.0.8'])
      await get(`${url}/port`, { localAddress, ...from('198.51.100.1, 192.0.2.2') });
    const refused = logged.flatMap((line) => /^Refused (\S+)\. /.exec(line)?.[1] ?? []);
    assert.deepEqual(refused, ['192.0.2.2', '127.0.0.8']);
  });

  test('a port with TLS offers no certificate, and tells a proxy that speaks plain HTTP so', async () => {
    const { url, port } = await serve({ secure: true });
    assert.equal((await get(`${url}/certificate`, { rejectUnauthorized: false })).status, 404);
    const plain = `http://127.0.0.1:${port}/send`;
    assert.equal((await get(plain)).headers.location, `${publicUrl}/send`);
    const { status, body } = await get(plain, from('192.0.2.1'));
    assert.deepEqual([status, body], [400, `This port uses TLS. Use ${url}/send\n`]);
  });

  test("a WHIP sender is given the public URL's address, and not the one that the proxy dialled", async () => {
    const request = { headers: { host: '10.0.0.2:8443' } };
    assert.equal(await dialledAddress(request, undefined), '10.0.0.2');
    assert.equal(await dialledAddress(request, 'https://[2001:db8::7]'), '2001:db8::7');
    assert.equal(await dialledAddress(request, 'https://localhost'), undefined);
  });
});

describe('plain loopback without a public URL', (test) => {
  test('any header of a proxy is refused, and a local program of HTTP/1.0 is not', async () => {
    const { url, port } = await serve({ publicUrl: undefined });
    for (const name of ['Forwarded', 'Via', 'X-Real-IP', 'X-Forwarded-For', 'X-Forwarded-Proto'])
      assert.equal((await get(`${url}/port`, { headers: { [name]: '127.0.0.1' } })).status, 403, name);
    const socket = connect(port, '127.0.0.1');
    socket.write('GET /port HTTP/1.0\r\nHost: localhost\r\n\r\n');
    assert.match(Buffer.concat(await socket.toArray()).toString(), /^HTTP\/1.1 200/);
  });
});
