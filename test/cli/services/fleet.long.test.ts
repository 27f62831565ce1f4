import assert from 'node:assert/strict';
import { VirtualTime } from '../../simulator/virtual-time.js';
import { startIdleRelays } from '../../support/servers/idle-relays.js';
import { startCluster } from '../../support/servers/nats-server.js';
import { cameraJpeg } from '../../support/media/pictures.js';
import { PipeRig } from '../../support/media/pipes.js';
import { runFarcam, startRelay, startSender } from '../../support/processes.js';
import { describe, until } from '../../support/suite.js';

describe('a fleet', (test) => {
  test("a call over NATS outlives the loss of the client's node, and then of the relay's", async () => {
    const nodes = await startCluster(3);
    const rig = await PipeRig.create();
    const urls = (first) => [nodes[first].url, nodes[2].url].join();
    const relay = await startRelay([...rig.relayArgs, '--nats', nodes[0].url, '--name', 'studio']);
    await relay.prints(/Connected/);
    const sender = startSender({ address: `${nodes[1].url}/studio` }, [
      ...rig.senderArgs,
      '--nats',
      nodes[1].url,
    ]);
    await rig.feed([await cameraJpeg(320, 180)]);
    await rig.flows();
    for (const [node, end] of [
      [nodes[1], sender],
      [nodes[0], relay],
    ]) {
      await node.stop('SIGKILL');
      await end.prints(/Lost the NATS broker/);
      await rig.flows(30);
    }
    assert.match(
      (await runFarcam(['ctl', '--nats', urls(0), 'list'])).stdout,
      /client +client +\w+[^]*studio +relay/,
    );
  });

  test('200 relays are listed, and a recovery reaches only its target', async () => {
    const nodes = await startCluster(3);
    // Their clock stands still. Otherwise each would restart its own sinks when this process is held up for 2 s.
    const relays = await startIdleRelays(200, nodes, new VirtualTime().clock());
    const ctl = (...args) => runFarcam(['ctl', '--nats', nodes[0].url, ...args]);
    await until(
      'all of them',
      async () => JSON.parse((await ctl('list', '--json')).stdout).services.length === 200,
    );
    assert.equal((await ctl('--name', 'relay-17', 'recover-uvc')).code, 0);
    assert.deepEqual(
      relays.flatMap((relay) => (relay.status().restarts.uvc ? [relay.self.name] : [])),
      ['relay-17'],
    );
  });
});
