import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { seededTrace } from '../simulator/traces.js';
import { within } from '../support/checks.js';
import { describe, until } from '../support/suite.js';
import { startNetwork } from './lab/network.js';
import { COMPRESSED, startSmallCall } from './small-call.js';

describe('a network that changes', (test) => {
  test('with UDP blocked a call starts on TCP, and then follows the block as it goes and comes', async () => {
    const network = await startNetwork('home', { udp: 0 });
    const { sender, playsOver } = await startSmallCall(network, { senderArgs: COMPRESSED });
    await playsOver('tcp');
    assert.equal((await network.counts()).up.udpBytes, 0);
    const { connections } = await sender.status();
    for (const path of ['udp', 'tcp', 'udp']) {
      await network.set({ udp: Number(path === 'udp') });
      await playsOver(path);
    }
    assert.equal((await sender.status()).connections, connections, 'The call was made again.');
  });

  test('when a local link narrows, the frames that were stuck on TCP are not sent on', async () => {
    const network = await startNetwork('clean');
    const sockets = async () =>
      (await network.client.shell(`ss -Htn dst ${network.relay.address}`)).match(/.+/g);
    const { rig, sender, playsOver } = await startSmallCall(network);
    await until(
      () => `a second stream:\n${sender.stderr.slice(-3000)}`,
      async () => (await sockets())?.length === 2,
    );
    await rig.flows();
    await network.set({ up: 300 });
    await until('the move to UDP', async () => (await sender.status()).path === 'udp');
    // A socket that was only closed would still be listed, with its backlog.
    assert.equal((await sockets()).length, 1);
    await playsOver('udp');
  });

  test('a call holds across the stalls of a cellular link', async () => {
    const network = await startNetwork('stalls', { trace: '' });
    const { sender, playsOver } = await startSmallCall(network, { senderArgs: COMPRESSED });
    await playsOver('udp');
    const { connections } = await sender.status();
    await network.set({ trace: (seed) => seededTrace(seed, { stallEveryMs: 1200, stallMs: [400, 700] }) });
    // Each stall ends within 2.5 s of the one before, so this holds at least two.
    await sleep(5000);
    const { up } = await network.set({ trace: '' });
    within(up.longestWaitMs, 300, Infinity, 'the longest wait on the link');
    await playsOver('udp');
    assert.equal((await sender.status()).connections, connections, 'The call was made again.');
  });

  test("the call heals when the client's address changes", async () => {
    const network = await startNetwork('home');
    const { sender, bothEnds, playsOver } = await startSmallCall(network, { senderArgs: COMPRESSED });
    await playsOver('udp');
    const from = sender.stderr.length;
    await network.client.shell(
      'ip address add 192.0.2.3/32 dev wan',
      `ip address delete ${network.client.address}/32 dev wan`,
    );
    await sender.prints(/path\.tcp/, from);
    await bothEnds('media to flow', ({ health }) => health !== 'healing');
    await playsOver('udp');
  });
});
