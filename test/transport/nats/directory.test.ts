import assert from 'node:assert/strict';
import { listServices } from '../../../transport/nats/directory.js';
import { member, once } from '../../support/servers/broker-members.js';
import { bareClient, startBroker } from '../../support/servers/nats-server.js';
import { describe, until } from '../../support/suite.js';

const announcement = (name, role = 'relay', version = '0.1.0') =>
  JSON.stringify({
    version,
    metadata: { name, role, stages: 'said-by-another' },
    endpoints: [{ data: { health: 'failed', detail: 'Said by another.' } }],
  });
const status = (role) =>
  JSON.stringify({ ok: true, role, health: 'flowing', detail: '', stages: { one: '' } });

/** A broker on which `announce` answers the services API, and `answer` the status of `names`. */
async function siteWith(announce, names = {}) {
  const broker = await startBroker();
  const { connection } = await bareClient(broker);
  connection.subscribe('$SRV.STATS.farcam', { callback: (_, request) => announce(request, connection) });
  for (const [name, roles] of Object.entries(names))
    connection.subscribe(`farcam.${name}.ctl.status`, {
      callback: (_, request) => roles.forEach((role) => request.respond(status(role))),
    });
  await connection.flush();
  const operator = await once(broker.url);
  return { broker, operator, list: () => listServices(operator.broker) };
}

describe('the list of services', (test) => {
  test('relays that answer late and far apart, as on a busy computer, are all listed', async () => {
    const late = (request, connection) => {
      for (const [name, ms] of Object.entries({ first: 1000, second: 1400 }))
        setTimeout(() => connection.isClosed() || request.respond(announcement(name)), ms);
    };
    const { list } = await siteWith(late, { first: ['relay'], second: ['relay'] });
    assert.deepEqual(
      (await list()).map(({ name }) => name),
      ['first', 'second'],
    );
  });

  test('a subscriber that never answers leaves the list empty', async () =>
    assert.deepEqual(await (await siteWith(() => {})).list(), []));

  test('a relay and a client of one name are both listed', async () => {
    const roles = ['client', 'relay'];
    const both = (request) => roles.forEach((role) => request.respond(announcement('desk', role)));
    const { list } = await siteWith(both, { desk: roles });
    assert.deepEqual(
      (await list()).map(({ role, version, stages }) => [role, version, stages]),
      roles.map((role) => [role, '0.1.0', ['one']]),
    );
  });

  test('nobody can list a stopped relay or gateway, or a name that is a wildcard', async () => {
    const forge = (request) => {
      for (const claim of [['stopped'], ['gateway', 'gateway'], ['*'], ['a b'], ['running', 'king']])
        request.respond(announcement(...claim));
    };
    assert.deepEqual(await (await siteWith(forge, { running: ['relay'] })).list(), []);
  });

  test("a running relay's row holds nothing that another has said of it", async () => {
    const { broker, operator, list } = await siteWith((request) =>
      request.respond(announcement('relay', 'relay', '6.6.6')),
    );
    const relay = member(broker.url);
    relay.serve('own');
    await until('the relay', () => operator.request('relay', 'status', {}).catch(() => false));
    const [{ health, detail, stages, version }, ...others] = await list();
    assert.deepEqual([health, detail, stages, version, others], ['flowing', '', [], undefined, []]);
  });
});
