import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { checkBroker } from '../../../cli/doctor/network/check-broker.js';
import { checkGateway } from '../../../cli/doctor/network/check-gateway.js';
import { checkStun, checkTurn } from '../../../cli/doctor/network/check-udp.js';
import { parseIceServers } from '../../../config/net/ice-servers.js';
import { survey } from '../../../transport/stun/survey.js';
import { newAuthority } from '../../support/servers/broker-keys.js';
import { silentPort, startCoturn } from '../../support/servers/coturn.js';
import { startBroker } from '../../support/servers/nats-server.js';
import { runFarcam } from '../../support/processes.js';
import { afterTest, describe } from '../../support/suite.js';

const LOGIN = ['--lt-cred-mech', '--user', 'laptop:hunter2'];
const GATEWAY = 'https://127.0.0.1';

/** The checks of the way out by name, each as its status and detail. */
async function doctor(...args) {
  const { code, stdout, stderr } = await runFarcam(['doctor', '--json', ...args]);
  assert.doesNotMatch(stdout + stderr, /hunter/);
  return {
    code,
    ...Object.fromEntries(
      JSON.parse(stdout).map(({ check, status, detail }) => [check, `${status} ${detail}`]),
    ),
  };
}

/** Gives the HOST:PORT of a server that stands in for a gateway. */
async function listening(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  afterTest(() => server.close());
  return `127.0.0.1:${server.address().port}`;
}

const answering = async (status) =>
  `http://${await listening(createServer(({ url }, response) => response.writeHead(url === '/readyz' ? status : 404).end()))}`;

describe("farcam doctor's checks of the way out", (test) => {
  test('with nothing named, each says so and passes', async () => {
    const { code, broker, gateway, stun, turn, nat } = await doctor();
    assert.equal(code, 0);
    for (const said of [broker, gateway, stun, turn]) assert.match(said, /^ok none is set/);
    assert.match(nat, /^ok not tested/);
  });

  test("a gateway's broker, health, STUN and TURN pass without a TURN login", async () => {
    const { ca, issue } = await newAuthority();
    const nats = await startBroker(
      -1,
      '--user',
      'me',
      '--pass',
      'hunter3',
      ...(await issue('127.0.0.1')).flags,
    );
    const coturn = await startCoturn('--use-auth-secret', '--static-auth-secret', 'unknown-to-the-relay');
    const { code, broker, gateway, stun, turn, nat } = await doctor(
      ...['--nats', `tls://me:hunter3@${nats.address}`, '--nats-ca', ca],
      ...['--gateway', await answering(200), '--ice-server', `stun:${coturn.address}`],
    );
    assert.match(broker, /^ok .* answers with TLS, and accepts the credentials$/);
    assert.match(gateway, /^ok .* is ready/);
    assert.match(stun, /^ok .* sees this computer as 127\.0\.0\.1:\d+/);
    assert.match(turn, /^ok .* asks for the login/);
    assert.match(nat, /^ok none/);
    assert.equal(code, 0);
  });

  test('where no UDP is answered, it ends, and says what that means for calls', async () => {
    const server = `turn:laptop:hunter2@127.0.0.1:${await silentPort()}`;
    const { code, broker, gateway, stun, turn, nat } = await doctor(
      '--gateway',
      await answering(503),
      '--ice-server',
      server,
    );
    assert.match(broker, /^warn .*Set --nats/);
    assert.match(gateway, /^fail .* has no broker\. Start nats-server/);
    assert.match(stun, /^warn .* does not answer/);
    assert.match(turn, /^fail .* does not answer as TURN/);
    assert.match(nat, /^warn UDP is blocked.* use TCP/);
    assert.equal(code, 1);
  });

  test("a broker's absence, certificate and login are told apart", async () => {
    const { ca: natsCa, issue } = await newAuthority();
    const broker = await startBroker(
      -1,
      '--user',
      'me',
      '--pass',
      'word',
      ...(await issue('127.0.0.1')).flags,
    );
    const nats = `tls://me:wrong@${broker.address}`;
    await assert.rejects(checkBroker({ nats }), /not trusted.*--nats-ca/);
    await assert.rejects(checkBroker({ nats, natsCa }), /Check the credentials/);
    await broker.stop();
    await assert.rejects(checkBroker({ nats, natsCa }), /refused\. Start nats-server/);
    assert.match(
      await checkBroker({ nats: (await startBroker()).url }),
      /without TLS, and asks for no credentials$/,
    );
  });

  test('each way in which a gateway fails has its own fix', async () => {
    await assert.rejects(checkGateway(await answering(502)), /Start "farcam gateway"/);
    await assert.rejects(checkGateway(await answering(302)), /answers 302.*Check --gateway/);
    await assert.rejects(checkGateway((await answering(200)).replace('http', 'https')), /TLS failed/);
    const { cert, key } = await (await newAuthority()).issue('127.0.0.1');
    const untrusted = createSecureServer({ cert: readFileSync(cert), key: readFileSync(key) });
    const url = `https://${await listening(untrusted)}`;
    await assert.rejects(checkGateway(url), /not trusted.*NODE_EXTRA_CA_CERTS/);
    await once(untrusted.close(), 'close');
    await assert.rejects(checkGateway(url), /refused\. Start Caddy/);
  });

  test('a gateway without --ice-server is told which to add', async () => {
    const nothing = await survey([]);
    assert.throws(
      () => checkStun([], nothing, 'https://gateway.example'),
      /Add --ice-server stun:gateway\.example:3478/,
    );
  });
});

describe('checks against a real coturn', (test) => {
  test('a lone server is asked on its next port too, and two servers only on their own', async () => {
    const { port, address } = await startCoturn(...LOGIN);
    const ask = async (list) => (await survey(parseIceServers(list))).sightings;
    const lone = await ask(`stun:${address},turn:laptop:hunter2@localhost:${port}`);
    assert.deepEqual(
      lone.map(({ server }) => server.port),
      [port, port + 1],
    );
    for (const { seenAs } of lone) assert.deepEqual(seenAs, { host: '127.0.0.1', port: lone[0].ownPort });
    const other = await startCoturn(...LOGIN);
    const two = await ask(`stun:${address},stun:${other.address}`);
    assert.deepEqual(
      two.map(({ server }) => server.port),
      [port, other.port],
    );
  });

  test('a login makes an allocation and releases it, and a wrong one is refused', async () => {
    const coturn = await startCoturn(...LOGIN);
    const check = (password) =>
      checkTurn(parseIceServers(`turn:laptop:${password}@${coturn.address}`), undefined);
    assert.match(await check('hunter2'), /lent 127\.0\.0\.1:\d+, which was given back/);
    await coturn.prints(/refreshed, realm=<test>, username=<laptop>, lifetime=0/);
    await assert.rejects(check('wrong'), /refuses the login/);
  });

  test("a gateway's server is found under another name, and reported if it relays for anybody", async () => {
    const stunAt = ({ address }) => parseIceServers(`stun:${address}`);
    assert.match(
      await checkTurn(stunAt(await startCoturn(...LOGIN)), 'https://gateway.example'),
      /asks for the login/,
    );
    await assert.rejects(checkTurn(stunAt(await startCoturn('--no-auth')), GATEWAY), /relays for anybody/);
  });

  test('a server that wants a login for STUN is not taken for a silent one', async () => {
    const servers = parseIceServers(`stun:${(await startCoturn(...LOGIN, '--secure-stun')).address}`);
    const found = await survey(servers);
    assert.throws(() => checkStun(servers, found, undefined), /refuses with "401 Unauthorized"/);
  });
});
