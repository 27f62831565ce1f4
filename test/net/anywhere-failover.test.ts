// Two gateways and three nodes, of which the ones that a direct call uses are killed.
import assert from 'node:assert/strict';
import { markedNoise } from '../support/media/marked-footage.js';
import { MarkedRig } from '../support/media/marked-rig.js';
import { describe, until } from '../support/suite.js';
import { busiestWays } from './lab/anywhere/busiest-way.js';
import { CALLERS } from './lab/anywhere/callers.js';
import { startHomeRelay } from './lab/anywhere/home-relay.js';
import { gatewayInUse, PARTS_IN_USE } from './lab/anywhere/in-use.js';
import { startAnywhereLab } from './lab/anywhere/lab.js';
import { plays } from './small-call.js';

describe('two gateways and a cluster', (test) => {
  for (const [name, prepare] of Object.entries(CALLERS)) {
    test(`a direct call (${name}) goes on when its gateway and its nodes are killed, and a new call works`, async () => {
      const [lab, rig, { jpegs }] = await Promise.all([
        startAnywhereLab({ gatewayCount: 2, nodeCount: 3 }),
        MarkedRig.create(),
        markedNoise({ width: 320, height: 180 }),
      ]);
      const site = await startHomeRelay(lab, rig.relayArgs);
      async function call() {
        const caller = await prepare(site, rig, jpegs);
        await caller.join();
        await until(
          () => `a direct call:\n${caller.log().slice(-3000)}`,
          async () => (await site.relay.status()).via === 'direct',
        );
        await plays(rig);
        return caller;
      }

      const caller = await call();
      const connections = await caller.connections();
      const moves = () =>
        site.relay.transitions
          .filter(({ role, state }) => role === 'caller' && state.startsWith('path.'))
          .map(({ state }) => state);
      await until("the caller's word that it is on UDP", () => moves().at(-1)?.startsWith('path.udp'));
      const before = moves();
      // Nothing is started again, so the new call has one gateway and one node left.
      for (const [part, find] of Object.entries(PARTS_IN_USE)) {
        await (await find(lab)).kill();
        await gatewayInUse(lab.server);
        const { up } = await busiestWays(lab.homes.client, () => plays(rig));
        assert.equal(up, 'direct', `Without its ${part}, the call went another way.`);
        assert.deepEqual(moves(), before, `Without its ${part}, the call left UDP.`);
        assert.equal(
          await caller.connections(),
          connections,
          `Without its ${part}, the call was made again.`,
        );
      }

      await caller.leave();
      await until('the relay to be free', async () => (await site.relay.status()).client === null);
      await call();
    });
  }
});
