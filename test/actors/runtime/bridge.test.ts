import assert from 'node:assert/strict';
import { encode } from '@msgpack/msgpack';
import { NEVER, Subject } from 'rxjs';
import { edge } from '../../../actors/runtime/assembly.js';
import { bridge } from '../../../actors/runtime/bridge.js';
import { VirtualTime } from '../../simulator/virtual-time.js';
import { member } from '../../support/servers/broker-members.js';
import { bareClient, startBroker } from '../../support/servers/nats-server.js';
import { afterTest, describe, until } from '../../support/suite.js';
import { piecesOf } from '../../support/callers/wire.js';

describe('an edge between stages', (test) => {
  test('a message that is too long or holds too many values is dropped, and the next one arrives', async () => {
    const server = await startBroker();
    const { broker } = member(server.url);
    await broker.connected();
    const arrived = { video: [], audio: [] };
    const into = (list) => Object.assign(new Subject(), { next: ({ label }) => list.push(label) });
    const service = {
      role: 'relay',
      self: { name: 'relay' },
      localStages: ['healer'],
      transitions$: NEVER,
      edges: {
        video: edge(into(arrived.video), 'epoch-clock', ['healer'], { frames: true }),
        audio: edge(into(arrived.audio), 'epoch-clock', ['healer']),
      },
    };
    // Its clock stands still, so nothing is dropped for its age.
    const bridged = bridge({ clock: new VirtualTime().clock() }, { broker, clockId: 'here' }, service);
    afterTest(() => bridged.unsubscribe());
    await broker.connection.flush();

    const { connection } = await bareClient(server);
    const values = [
      { label: 'many', list: Array(20_000).fill(0) },
      { label: '2 MB', data: new Uint8Array(2 << 20) },
      { label: '11 MB', data: new Uint8Array(11 << 20) },
      { label: 'last' },
    ];
    for (const topic of ['video', 'audio']) {
      for (const value of values) {
        for (const piece of piecesOf(Buffer.from(encode(['here', 0, [value]]))))
          connection.publish(`farcam.relay.media.${topic}`, piece);
      }
    }
    await until('the last message', () => arrived.audio.includes('last'));
    assert.deepEqual(arrived, { video: ['2 MB', 'last'], audio: ['last'] });
  });
});
