// A real nats-server, on the files that setup has written.
import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { checkServerIdentity } from 'node:tls';
import { connect, nkeyAuthenticator } from 'nats';
import { GATEWAY } from '../../config/service.js';
import { enrolRelay, removeRelay } from '../../setup/gateway/enrolment.js';
import { parseJoinCode } from '../../setup/gateway/join-code.js';
import { newSeed } from '../../setup/gateway/keys.js';
import { pathOf } from '../../setup/gateway/plan.js';
import { saved } from '../support/servers/broker-keys.js';
import { member } from '../support/servers/broker-members.js';
import { freePort } from '../support/free-port.js';
import { startGateway } from '../support/servers/gateway.js';
import { startBroker } from '../support/servers/nats-server.js';
import { runFarcam, startRelay, startSender } from '../support/processes.js';
import { afterTest, describe, temporaryFolder, until } from '../support/suite.js';
import { DOMAIN, makeGateway, server } from './server.js';

const inRoot = (root, text) => text.replaceAll(GATEWAY.folder, root.at(GATEWAY.folder));

async function startGatewayBroker() {
  const root = server();
  const { secrets } = (await makeGateway(root)).store;
  const movedIntoRoot = (name) => {
    const path = root.at(pathOf(name));
    writeFileSync(path, inRoot(root, readFileSync(path, 'utf8')));
    return path;
  };
  const broker = await startBroker(-1, '-c', movedIntoRoot('nats.conf'));
  const reload = () => {
    const from = broker.stderr.length;
    broker.signal('SIGHUP');
    return broker.prints(/Reloaded server configuration/, from);
  };
  const enrol = async (name) => {
    const enrolment = parseJoinCode(enrolRelay(root, name));
    await reload();
    return enrolment;
  };
  const url = `tls://${broker.address}`;
  /** `denied` grows with each subject that the broker refuses, and `heard` with each message. */
  const signIn = async (seed, ...subjects) => {
    const connection = await connect({
      servers: broker.address,
      // As a relay would, which dials the domain.
      tls: {
        ca: secrets.brokerCertificate,
        checkServerIdentity: (_, shown) => checkServerIdentity(DOMAIN, shown),
      },
      authenticator: nkeyAuthenticator(Buffer.from(seed)),
      reconnect: false,
    });
    afterTest(() => connection.close());
    const user = { connection, denied: [], heard: [] };
    void (async () => {
      for await (const { permissionContext } of connection.status())
        if (permissionContext) user.denied.push(permissionContext.subject);
    })();
    for (const subject of subjects)
      connection.subscribe(subject, {
        callback: (error, message) => error || user.heard.push(message.subject),
      });
    await connection.flush();
    return user;
  };
  return { root, secrets, url, reload, enrol, signIn, movedIntoRoot };
}

const allOf = (name) => [`farcam.${name}.>`, `farcam.*.media.to.${name}.>`, '$SRV.>'];

async function assertDenied(user, subjects) {
  await until(
    () => `refusals beyond ${user.denied}`,
    () => user.denied.length >= subjects.length,
  );
  assert.deepEqual(user.denied, subjects);
}

describe("a gateway's broker", (test) => {
  test('carries a call from a real gateway to a real relay, refuses them nothing, and shows both to the operator', async () => {
    const { url, enrol, movedIntoRoot } = await startGatewayBroker();
    const { seed, brokerCertificate } = await enrol('office');
    const signIn = ['--nats', url, '--nats-creds', saved(seed), '--nats-ca', saved(brokerCertificate)];
    const home = temporaryFolder();
    await runFarcam(['pair', 'laptop'], { home });
    const [relay, gateway] = await Promise.all([
      startRelay([...signIn, '--name', 'office', '--nats-calls', 'paired'], { home }),
      startGateway(url, ['--config', movedIntoRoot('gateway.toml')]),
    ]);
    const operator = movedIntoRoot('operator.toml');
    const ctl = (...args) => runFarcam(['ctl', '--config', operator, '--nats', url, ...args]);
    const credential = ['--credential', `${home}/laptop.farcam.json`];
    startSender({ address: `${gateway.url}/office` }, [...credential, '--transport', 'tcp']);
    await until('the call', async () => /laptop/.test((await ctl('--name', 'office', 'status')).stdout));
    await until('both in the list', async () => /gateway[^]*office/.test((await ctl('list')).stdout));
    assert.equal((await ctl('--name', 'gateway', 'status')).code, 0);
    assert.doesNotMatch(relay.stderr + gateway.stderr, /refuses permission/);
  });

  test('lets no relay hear, address or detect another', async () => {
    const { enrol, signIn } = await startGatewayBroker();
    const home = await signIn((await enrol('home')).seed, ...allOf('home'));
    const overhearing = ['>', 'farcam.>', 'farcam.home.>', 'farcam.*.stats', '_INBOX.>', '$SYS.>'];
    const office = await signIn((await enrol('office')).seed, ...allOf('office'), ...overhearing);

    // A message to itself gives it no right to the reply subject.
    office.connection.publish('farcam.office.note', '', { reply: 'farcam.home.ctl.reset-usb' });
    await until('its own message', () => office.heard.length > 0);
    // The refusal is the same for a name that is there, and one that is not.
    const addressing = ['home', 'nobody']
      .flatMap((name) => [
        `farcam.${name}.ctl.reset-usb`,
        `farcam.${name}.tunnel.up.1`,
        `farcam.${name}.tunnel.down.1`,
        `farcam.office.media.to.${name}.up.1`,
      ])
      .concat('$SRV.PING');
    for (const subject of addressing) office.connection.publish(subject, '');
    await assertDenied(office, [...overhearing, ...addressing]);

    home.connection.publish('farcam.home.stats', '');
    await home.connection.flush();
    await office.connection.flush();
    assert.deepEqual([home.heard, office.heard], [['farcam.home.stats'], ['farcam.office.note']]);
  });

  test('lets the gateway carry tunnels and answer the operator, and nothing else', async () => {
    const { secrets, enrol, signIn } = await startGatewayBroker();
    const office = await signIn((await enrol('office')).seed, 'farcam.office.tunnel.up.*');
    const gateway = await signIn(secrets.gatewaySeed, 'farcam.*.tunnel.down.*', 'farcam.*.stats');
    gateway.connection.subscribe('$SRV.PING', { callback: (_, message) => message.respond('here') });
    gateway.connection.publish('farcam.office.ctl.status', '');
    gateway.connection.publish('farcam.office.tunnel.up.1', Buffer.alloc(65_536));
    office.connection.publish('farcam.office.tunnel.down.1', Buffer.alloc(65_536));
    await until('both directions', () => office.heard.length > 0 && gateway.heard.length > 0);
    await assertDenied(gateway, ['farcam.*.stats', 'farcam.office.ctl.status']);
    const { connection } = await signIn(secrets.operatorSeed);
    assert.equal((await connection.request('$SRV.PING', '', { timeout: 60_000 })).string(), 'here');
  });

  test('cuts a removed relay off, and no other, and refuses its key from then on', async () => {
    const { root, enrol, reload, signIn } = await startGatewayBroker();
    const { seed } = await enrol('office');
    const office = await signIn(seed);
    const home = await signIn((await enrol('home')).seed, 'farcam.home.>');
    await office.connection.flush();
    removeRelay(root, 'office');
    await reload();
    await until('the end of its connection', () => office.connection.isClosed());
    home.connection.publish('farcam.home.stats', '');
    await until('the other relay', () => home.heard.length > 0);
    await signIn((await enrol('office')).seed);
    for (const refused of [seed, newSeed()]) await assert.rejects(signIn(refused), /Authorization Violation/);
  });

  test('forms the cluster that the docs give, in which a relay finds another node by itself', async () => {
    const root = server();
    await makeGateway(root);
    const { seed, brokerCertificate } = parseJoinCode(enrolRelay(root, 'office'));
    const block = /^ *cluster \{[^`]*/m.exec(readFileSync('docs/guide/gateway.md', 'utf8'))[0];
    const addresses = [];
    while (addresses.length < 3) addresses.push(`127.0.0.1:${await freePort()}`);
    const nodes = await Promise.all(
      addresses.map((address, index) => {
        const onLoopback = block
          .replace('port: 6222', `listen: "${address}"`)
          .replace(/n(\d)\.farcam\.example\.org:6222/g, (_, number) => addresses[number - 1]);
        const config = root.at(`${GATEWAY.folder}/node-${index}.conf`);
        writeFileSync(config, inRoot(root, `${root.text(pathOf('nats.conf'))}\n${onLoopback}`));
        return startBroker(-1, '-c', config);
      }),
    );
    const signIn = { natsCreds: saved(seed), natsCa: saved(brokerCertificate) };
    const { broker, logs } = member(`tls://${nodes[0].address}`, signIn, 'office');
    await until('all three nodes', () => broker.connection?.info.connect_urls?.length === 3);
    await nodes[0].stop('SIGKILL');
    await logs(/The NATS broker is back/);
  });
});
