import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { describeFailure } from '../../../transport/nats/broker-errors.js';
import { newAuthority } from '../../support/servers/broker-keys.js';
import { member, once } from '../../support/servers/broker-members.js';
import { bareClient, startBroker, startCluster } from '../../support/servers/nats-server.js';
import { afterTest, describe, until } from '../../support/suite.js';

/** Farcam takes this for another computer, while the system delivers it to loopback. */
const FAR = '0.0.0.0';
const LOGIN = ['--user', 'me', '--pass', 'secret'];

/** Kills the first node once the member has heard of the second. */
async function failOver([first], { broker }) {
  await until('the other node', () => broker.connection?.info.connect_urls?.length === 2);
  await first.stop('SIGKILL');
}

const reaches = ({ broker }, node) =>
  until('the other node', () => broker.connection?.info.port === node.port);

describe("a broker's certificate", (test) => {
  test('an IP address is checked against that address, in both families and for each node of a list', async () => {
    const { ca: natsCa, issue } = await newAuthority();
    const node = async (host, certified) => startBroker(-1, '-a', host, ...(await issue(certified)).flags);
    const right = [await node('127.0.0.2', '127.0.0.2'), await node('::1', '::1')];
    const wrong = [
      await node('127.0.0.1', 'localhost'),
      await node('::1', 'localhost'),
      await node('127.0.0.3', '127.0.0.2'),
    ];
    const list = (nodes) => nodes.map(({ address }) => `tls://${address}`).join();
    for (const good of right)
      assert.equal((await once(list([...wrong, good]), { natsCa })).broker.connection.info.port, good.port);
    const { message } = await once(list(wrong), { natsCa }).catch((error) => error);
    assert.match(message, /for DNS:localhost, and not for 127\.0\.0\.1\./);
    assert.match(message, /for DNS:localhost, and not for ::1\./);
    assert.match(message, /for IP Address:127\.0\.0\.2, and not for 127\.0\.0\.3\./);
    await once(`tls://localhost:${wrong[0].port}`, { natsCa });
  });

  for (const [what, host, certified, trusted] of [
    ['its own address', '127.0.0.1', '127.0.0.2', true],
    ['the name that was given', 'localhost', 'localhost', true],
    ["another node's address", '127.0.0.1', '127.0.0.1', false],
    ['a name that was not given', '127.0.0.1', 'localhost', false],
  ]) {
    test(`a learnt node that shows ${what} is ${trusted ? 'used' : 'refused'}`, async () => {
      const { ca: natsCa, issue } = await newAuthority();
      const flags = [(await issue(host)).flags, ['-a', '127.0.0.2', ...(await issue(certified)).flags]];
      const nodes = await startCluster(2, (index) => flags[index]);
      const relay = member(`tls://${host}:${nodes[0].port}`, { natsCa });
      await failOver(nodes, relay);
      if (trusted) return reaches(relay, nodes[1]);
      await relay.logs(/and not for 127\.0\.0\.2/);
      assert.equal(relay.broker.connection, undefined);
    });
  }
});

describe('a broker in clear', (test) => {
  test('failover goes on among loopback nodes', async () => {
    const nodes = await startCluster(2, (index) => ['-a', `127.0.0.${index + 1}`]);
    const relay = member(nodes[0].url);
    await failOver(nodes, relay);
    await reaches(relay, nodes[1]);
  });

  test('a learnt node beyond loopback is sent nothing', async () => {
    const nodes = await startCluster(2, (index) => (index ? ['--client_advertise', FAR, '-V'] : []));
    const relay = member(nodes[0].url);
    await failOver(nodes, relay);
    await relay.logs(
      /at 0\.0\.0\.0:\d+\. It does not offer TLS, and calls never leave this computer in clear/,
    );
    assert.equal(relay.broker.publish('farcam.relay.media.video', 'frame'), false);
    assert.doesNotMatch(nodes[1].stderr, /cid:\d+.*CONNECT/);
  });

  test('credentials that go in clear beyond loopback are warned of, and never go from a list that has tls://', async () => {
    const { port, address, ...broker } = await startBroker(-1, ...LOGIN);
    await member(`nats://me:secret@${FAR}:${port}`).logs(/Credentials reach the NATS broker in clear/);
    await assert.rejects(
      once(`nats://me:secret@${FAR}:${port},tls://${address}`),
      /(does not offer TLS, and tls:.*){2}/,
    );
    await assert.rejects(once(broker.url), /Check the credentials/);
    await once(`nats://me:secret@${address}`);
  });

  test('beyond loopback it carries commands, and neither end lets a preview cross', async () => {
    const broker = await startBroker();
    const far = `nats://${FAR}:${broker.port}`;
    const relay = member(far);
    relay.serve('far');
    const nats = await bareClient(broker);
    await until('an answer', () => nats.ask('relay', 'status'));
    assert.match((await nats.ask('relay', 'preview')).error, /only with TLS/);
    assert.deepEqual(relay.commands, ['status']);

    member(broker.url, {}, 'near').serve('near');
    assert.equal((await until('a preview', () => nats.ask('near', 'preview'))).ok, true);
    assert.match((await (await once(far)).request('near', 'preview', {})).error, /only with TLS/);
  });

  test('a broker that is open to the network is warned of, and no page starts one', async () => {
    const warns = async (login, ...flags) => {
      const relay = member(`nats://${login}${(await startBroker(-1, ...flags)).address}`);
      await relay.broker.connected();
      return relay.lines.some((line) => /asks for no credentials/.test(line));
    };
    assert.equal(await warns('', '--client_advertise', FAR), true);
    assert.equal(await warns('me:secret@', '--client_advertise', FAR, ...LOGIN), false);
    assert.equal(await warns(''), false);

    const pages = ['README.md', ...readdirSync('docs', { recursive: true }).map((name) => `docs/${name}`)];
    const starts = pages
      .filter((page) => page.endsWith('.md'))
      .flatMap((page) => readFileSync(page, 'utf8').match(/^(\w+=\S+ |sudo )*nats-server\b.*/gm) ?? []);
    assert.ok(starts.length > 0);
    for (const line of starts) assert.match(line, / -a 127\.0\.0\.1| -c \S*nats\.conf/);
  });
});

describe('a failed connection', (test) => {
  test('names its cause', async () => {
    const { ca: natsCa, issue } = await newAuthority();
    const { flags } = await issue('127.0.0.1');
    const secure = await startBroker(-1, ...flags);
    const expired = await startBroker(-1, ...(await issue('127.0.0.1', -1)).flags);
    const mutual = await startBroker(-1, ...flags, '--tlsverify', '--tlscacert', natsCa);
    const plain = await startBroker(-1, ...LOGIN);
    const stranger = await (await newAuthority()).issue('client');
    for (const [url, settings, cause] of [
      [secure.url, {}, /uses TLS, and its certificate is not trusted.*--nats-ca/],
      [expired.url, { natsCa }, /certificate has expired, by this computer's date/],
      [mutual.url, { natsCa }, /--nats-cert/],
      [mutual.url, { natsCa, natsCert: stranger.cert, natsKey: stranger.key }, /--nats-cert/],
      [`tls://${plain.address}`, {}, /does not offer TLS/],
      [`nats://me:wrong@${plain.address}`, {}, /Check the credentials/],
      [`nats://me:100%@${plain.address}`, {}, /bare %/],
    ]) {
      await assert.rejects(once(url, settings), ({ message }) => {
        assert.match(message, cause);
        assert.doesNotMatch(message, /Start nats-server|wrong/);
        return true;
      });
    }
    await plain.stop('SIGKILL');
    await assert.rejects(once(plain.url), /refused\. Start nats-server/);
    await assert.rejects(once(`nats://localhost:${plain.port}`), /refused\. Start nats-server/);
  });

  test('tells another kind of server, and a name that is not found, from a broker that is away', async () => {
    const server = createServer((socket) => socket.on('error', () => {}).end('SSH-2.0-other\r\n'));
    await new Promise((listening) => server.listen(0, '127.0.0.1', listening));
    afterTest(() => server.close());
    await assert.rejects(once(`nats://127.0.0.1:${server.address().port}`), /is not a NATS broker/);
    // A real look-up would leave this computer.
    assert.match(describeFailure(Object.assign(new Error(), { code: 'ENOTFOUND' })), /name was not found/);
  });
});
