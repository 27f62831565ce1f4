import assert from 'node:assert/strict';
import { bareClient, startBroker } from '../../support/servers/nats-server.js';
import { runFarcam, startRelay } from '../../support/processes.js';
import { describe, temporaryFolder, until } from '../../support/suite.js';

describe('a fleet', (test) => {
  test('with JetStream, a relay that has gone is listed with its last state', async () => {
    const broker = await startBroker(-1, '-js', '-sd', temporaryFolder());
    const relay = await startRelay(['--nats', broker.url]);
    const store = await (await bareClient(broker)).connection.jetstream().views.kv('farcam');
    await until('the stored state', () => store.get('relay.relay'));
    await relay.stop('SIGKILL');
    assert.match(
      (await runFarcam(['ctl', '--nats', broker.url, 'list'])).stdout,
      /relay +relay +offline +Last seen .*starting: Waiting/,
    );
  });
});
