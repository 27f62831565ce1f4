import assert from 'node:assert/strict';
import { listServices } from '../../../transport/nats/directory.js';
import { once } from '../../support/broker-members.js';
import { bareClient, startBroker } from '../../support/nats-server.js';
import { describe } from '../../support/suite.js';

const statsOf = (name) =>
  JSON.stringify({
    version: '0.1.0',
    metadata: { name, role: 'relay', stages: 'healer' },
    endpoints: [{ data: { health: 'flowing', detail: '' } }],
  });

/** The names that are listed when relays answer after these delays. */
async function listed(delaysMs) {
  const broker = await startBroker();
  const { connection } = await bareClient(broker);
  connection.subscribe('$SRV.STATS.farcam', {
    callback(_, request) {
      for (const [name, ms] of Object.entries(delaysMs))
        setTimeout(() => connection.isClosed() || request.respond(statsOf(name)), ms);
    },
  });
  await connection.flush();
  const services = await listServices((await once(broker.url)).broker.connection);
  return services.map(({ name }) => name);
}

describe('the list of services', (test) => {
  test('relays that answer late and far apart, as on a busy computer, are all listed', async () =>
    assert.deepEqual(await listed({ first: 1000, second: 1400 }), ['first', 'second']));

  test('a subscriber that never answers leaves the list empty', async () =>
    assert.deepEqual(await listed({}), []));
});
