import assert from 'node:assert/strict';
import { createHmac } from 'node:crypto';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import WebSocket from 'ws';
import { newTunnelId, writeFrame } from '../../../transport/tunnel/frames.js';
import { startGateway, startGatewaySite, TURN_SECRET } from '../../support/servers/gateway.js';
import { runInProcess } from '../../support/in-process.js';
import { startBroker } from '../../support/servers/nats-server.js';
import { describe, temporaryFolder, until } from '../../support/suite.js';
import { browserCaller, clientCaller } from '../../support/callers/tunnel-caller.js';
import { get, socketStatus } from '../../support/web.js';

const frameOf = (bytes, number = 0) =>
  writeFrame({ kind: 'chunk', number, expected: 0, body: new Uint8Array(bytes).fill(1) });

describe('a gateway', (test) => {
  const site = test.sharing(async () => {
    const site = await startGatewaySite();
    const [office, studio] = ['office', 'studio'].map(site.home);
    await Promise.all([office.start(), studio.start()]);
    return { ...site, office, studio };
  });
  const tunnelTo = (name) => `${site.gateway.url}/${name}/tunnel?id=${newTunnelId()}`;

  /** A stranger's WebSocket, from an address of its own. */
  async function stranger(name, address) {
    const socket = new WebSocket(tunnelTo(name).replace('http', 'ws'), {
      headers: { 'x-forwarded-for': address },
    });
    const got = [];
    socket.on('error', () => {}).on('message', (data) => got.push(data));
    await once(socket, 'open');
    return { socket, got };
  }

  test("a link pairs one browser's key, which alone then gets a session and a TURN login", async () => {
    const link = await site.office.link('ada');
    const [first, second] = await Promise.all([browserCaller(link), browserCaller(link)]);
    assert.match((await first.session()).refusal, /not known to this relay/);
    assert.deepEqual(first.gateway.iceServers, []);

    // As two tabs would.
    const both = await Promise.all([first.session(first.invitation), first.session(first.invitation)]);
    for (const { session } of [...both, await first.session()])
      assert.deepEqual([session.name, session.input, session.relay.name], ['ada', true, 'office']);
    const { username, password } = first.gateway.iceServers.find(({ kind }) => kind === 'turn');
    assert.equal(password, createHmac('sha1', TURN_SECRET).update(username).digest('base64'));
    assert.ok(1000 * parseInt(username) <= Date.now() + 600_000);

    assert.match((await second.session(second.invitation)).refusal, /used already/);
    assert.deepEqual(second.gateway.iceServers, []);
    assert.match((await site.office.pair('ada', '--list')).stdout, /ada +browser-key +valid/);
    await site.office.pair('ada', '--revoke');
    assert.match((await first.session(first.invitation)).refusal, /used already/);
    assert.match((await first.session()).refusal, /revoked/);
  });

  test('a relay that has run is known to "farcam pair", which then has no condition to name', () =>
    until('the name to be on record', async () => (await site.office.pair('--browser')).stderr === ''));

  test("to one relay's users, another looks like a name that nobody has", async () => {
    const { office, studio, gateway } = site;
    const [link, credential] = await Promise.all([office.link(), office.credential()]);
    await Promise.all([studio.link(), studio.credential()]);
    const messages = await site.record();
    const tries = ['studio', 'nobody'].map(async (name) => {
      const callers = [
        await browserCaller(link.replace('/office', `/${name}`)),
        clientCaller(`${gateway.url}/${name}`, credential),
      ];
      for (const caller of callers) await assert.rejects(caller.ask({ stream: 'session' }), /is offline/);
      return (await get(`${gateway.url}/${name}`)).body;
    });
    assert.equal(new Set(await Promise.all(tries)).size, 1);
    assert.ok(messages.some(({ subject }) => subject.startsWith('farcam.studio.tunnel.up.')));
    assert.ok(!messages.some(({ subject }) => subject.startsWith('farcam.studio.tunnel.down.')));
  });

  test('a stranger is cut off for size, for count and for nonsense, and little of it reaches the broker', async () => {
    const messages = await site.record();
    const floods = {
      long: [Buffer.alloc(20_000)],
      much: Array.from({ length: 20 }, (_, at) => frameOf(10_000, at)),
      many: Array.from({ length: 500 }, (_, at) => frameOf(1, at)),
      nonsense: ['hello'],
    };
    for (const [name, frames] of Object.entries(floods)) {
      const { socket, got } = await stranger(name, '192.0.2.1');
      for (const frame of frames) socket.send(frame);
      await once(socket, 'close');
      assert.deepEqual(got, []);
    }
    const passed = (name) => messages.filter(({ subject }) => subject.startsWith(`farcam.${name}.`)).length;
    await until('the frames that were let through', () => passed('many') >= 64);
    assert.deepEqual(Object.keys(floods).map(passed), [0, 2, 64, 0]);
  });

  test('too many tries from one address are refused, and another address still gets in', async () => {
    const from = (address) =>
      socketStatus(tunnelTo('flooded'), { headers: { 'x-forwarded-for': `192.0.2.9, ${address}` } });
    await until('a refusal', async () =>
      (await Promise.all(Array(30).fill('192.0.2.2').map(from))).includes(429),
    );
    assert.equal(await from('192.0.2.3'), 101);
  });

  test('a name is never a wildcard, and pages of other sites get no tunnel', async () => {
    for (const name of ['*', 'a.b', '%3E', 'gateway'])
      assert.equal(await socketStatus(tunnelTo(name)), 404, name);
    assert.equal(await socketStatus(`${site.gateway.url}/office/tunnel?id=short`), 404);
    assert.equal(await socketStatus(tunnelTo('office'), { origin: 'https://other.test' }), 403);
    assert.equal((await get(`${site.gateway.url}/office`, { method: 'POST' })).status, 405);
  });

  test('its metrics name no relay and are not served through the proxy, and it is listed as a service', async () => {
    const { url } = site.gateway;
    const { body } = await get(`${url}/metrics`);
    assert.match(body, /^farcam_gateway_broker_connected 1$/m);
    assert.match(body, /^farcam_gateway_bytes_total\{direction="up"\} [1-9]/m);
    assert.doesNotMatch(body, /office|192\.0\.2/);
    assert.equal((await get(`${url}/metrics`, { headers: { 'x-forwarded-for': '192.0.2.1' } })).status, 404);
    await until('the list', async () =>
      /^gateway +gateway/m.test((await runInProcess(['ctl', '--nats', site.broker.url, 'list'])).stdout),
    );
  });

  test('without its broker it is alive and not ready', async () => {
    const broker = await startBroker();
    const { url } = await startGateway(broker.url);
    await broker.stop('SIGKILL');
    await until('it to notice', async () => (await get(`${url}/readyz`)).status === 503);
    assert.equal((await get(`${url}/healthz`)).status, 200);
    assert.equal(await socketStatus(`${url}/office/tunnel?id=${newTunnelId()}`), 503);
  });

  test('mistakes in its flags, and in those of its callers, are named', async () => {
    const weak = join(temporaryFolder(), 'secret');
    writeFileSync(weak, 'short\n');
    const gateway = ['gateway', '--nats', site.broker.url, '--http', '127.0.0.1:0'];
    const paste = (to) => ['paste', 'a', '--to', to];
    for (const [args, words] of [
      [['gateway', '--http', '127.0.0.1:0'], /Give --nats/],
      [[...gateway, '--turn-secret-file', weak], /16 characters or more/],
      [[...gateway, '--public-url', 'http://example.test'], /expected https/],
      [paste(site.office.url), /needs --credential/],
      [paste('https://example.test'), /RELAY-NAME/],
      [paste('http://example.test/office'), /expected https/],
      [paste('https://example.test/office#invite=SECRET'), /for a browser/],
    ]) {
      const { code, stderr } = await runInProcess(args);
      assert.match(stderr, words);
      assert.doesNotMatch(stderr, /SECRET\b/);
      assert.equal(code, 2);
    }
  });
});
