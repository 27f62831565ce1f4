import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { NameClaim } from '../../../transport/nats/name-claim.js';
import { newAuthority } from '../../support/servers/broker-keys.js';
import { member } from '../../support/servers/broker-members.js';
import { bareClient, startBroker, startConfigured } from '../../support/servers/nats-server.js';
import { describe, temporaryFolder, until } from '../../support/suite.js';

const TAKEN = { exitCode: 2, message: /is running already/ };

async function claim(url, { role = 'relay', name = role, only, ...settings } = {}) {
  const joined = member(url, settings, name);
  await NameClaim.take(joined.broker, { name, role, only }, joined.log);
  return joined;
}

describe('a name on a broker', (test) => {
  test('under the shipped configuration, a second relay is refused and a second client waits until the first has gone', async () => {
    const { ca: natsCa, issue } = await newAuthority();
    const { cert, key } = await issue('127.0.0.1');
    const broker = await startConfigured(readFileSync('config/deploy/nats.conf'), {
      FARCAM_NATS_CERT: cert,
      FARCAM_NATS_KEY: key,
      FARCAM_NATS_STORE: temporaryFolder(),
      FARCAM_OPERATOR_PASSWORD: 'word',
      FARCAM_RELAY_PASSWORD: 'word',
      FARCAM_CLIENT_PASSWORD: 'word',
    });
    for (const role of ['relay', 'client']) {
      const start = () => claim(`tls://${role}:word@${broker.address}`, { role, natsCa });
      const first = await start();
      if (role === 'relay') await assert.rejects(start(), TAKEN);
      else {
        const second = await start();
        await second.logs(/running already.*takes no commands/);
        assert.equal(second.broker.connection, undefined);
        await second.broker.close();
      }
      assert.ok(first.broker.connection);
      assert.doesNotMatch(first.lines.join(), /refuses/);
      // It says no goodbye, so to the broker this is as a kill.
      await first.broker.close();
      assert.ok((await start()).broker.connection);
    }
  });

  test('stages share a name with each other and with the other end, but not with a whole relay', async () => {
    const { url } = await startBroker();
    await Promise.all([
      claim(url, { only: ['healer', 'epoch-clock'] }),
      claim(url, { only: ['uvc-sink'] }),
      claim(url, { role: 'client', name: 'relay' }),
      claim(url, { name: 'whole' }),
    ]);
    await assert.rejects(claim(url), TAKEN);
    await assert.rejects(claim(url, { only: ['uac-sink', 'healer'] }), TAKEN);
    await assert.rejects(claim(url, { name: 'whole', only: ['speaker'] }), TAKEN);
  });

  test('of several that start at once, exactly one starts', async () => {
    const { url } = await startBroker();
    for (const name of ['a', 'b', 'c']) {
      const outcomes = await Promise.allSettled([1, 2, 3, 4].map(() => claim(url, { name })));
      assert.deepEqual(outcomes.map(({ reason }) => reason?.exitCode ?? 0).sort(), [0, 2, 2, 2]);
    }
  });

  test('a holder that has fallen silent does not keep the name', async () => {
    const broker = await startBroker();
    const { connection } = await bareClient(broker);
    connection.subscribe('farcam.relay.media.holder.*', { callback() {} });
    await connection.flush();
    await (await claim(broker.url)).broker.connected();
  });

  test('of two that meet later, the earlier holder gets every command, and the other follows it', async () => {
    const before = await startBroker();
    const holder = await claim(before.url);
    holder.serve('holder');
    await before.stop('SIGKILL');
    const latecomer = await claim(before.url);
    latecomer.serve('latecomer');

    const nats = await bareClient(await startBroker(before.port));
    await latecomer.logs(/running already.*Calls over gRPC go on/);
    await until('the holder', async () => (await nats.ask('relay', 'status'))?.label === 'holder');
    assert.equal((await nats.ask('relay', 'record-start')).label, 'holder');
    assert.equal(latecomer.broker.publish('farcam.relay.stats', '{}'), false);

    await holder.bus.close();
    await until(
      'the latecomer',
      async () => (await nats.ask('relay', 'status', '', 500))?.label === 'latecomer',
    );
    assert.equal(latecomer.commands.includes('record-start'), false);
  });
});
