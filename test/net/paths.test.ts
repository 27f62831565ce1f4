import assert from 'node:assert/strict';
import { nowUs } from '../support/media/pipes.js';
import { runFarcam } from '../support/processes.js';
import { describe, until } from '../support/suite.js';
import { get } from '../support/web.js';
import { startNetwork } from './lab/network.js';
import { COMPRESSED, startSmallCall } from './small-call.js';

async function metricOf({ url }, pattern) {
  const { body } = await get(`${url}/metrics`);
  return Number(new RegExp(`^farcam_${pattern} (\\S+)$`, 'm').exec(body)?.[1]);
}

describe("a call's path", (test) => {
  test('on a lossy link a default call moves to UDP, repairs its losses, and says so', async () => {
    const network = await startNetwork('bad');
    const call = await startSmallCall(network);
    await call.playsOver('udp');
    await call.bothEnds(
      'losses and repairs',
      (status) => status.repairs > 0 && status.loss_percent > 0 && status.path_kbps > 0,
    );
    for (const end of [call.sender, call.relay]) {
      await until('the path in the metrics', async () => (await metricOf(end, 'path{.*path="udp".*}')) === 1);
      await until('repairs in the metrics', async () => (await metricOf(end, 'udp_repairs{.*}')) > 0);
    }
    await until('most bytes to have gone by UDP', async () => {
      const { bytes, udpBytes } = (await network.counts()).up;
      return udpBytes > bytes / 2;
    });
  });

  test('on a clean local link MJPEG stays untouched on TCP, though UDP gets through', async () => {
    const network = await startNetwork('clean');
    const { rig, sender, playsOver } = await startSmallCall(network);
    await sender.prints(/path\.tcp\.standby/);
    await playsOver('tcp');
    // A busy computer may make the link look narrow for a while.
    const what = () => `untouched frames, with next to no UDP:\n${sender.stderr.slice(-3000)}`;
    await until(what, async () => {
      const fromUs = nowUs();
      const before = (await network.counts()).up;
      await rig.flows(45);
      const after = (await network.counts()).up;
      const frames = await rig.frames(fromUs, Infinity);
      return (
        frames.length > 15 &&
        frames.every(({ id, jpeg }) => jpeg.equals(rig.jpegs[id % rig.jpegs.length])) &&
        after.udpBytes - before.udpBytes < (after.bytes - before.bytes) / 20
      );
    });
  });

  test('revoking ends a call that goes by UDP, and frees the relay', async () => {
    const network = await startNetwork('home');
    const { relay, sender, playsOver } = await startSmallCall(network, { senderArgs: COMPRESSED });
    await playsOver('udp');
    const from = relay.stderr.length;
    assert.equal((await runFarcam(['pair', 'laptop', '--revoke'], { home: relay.home })).code, 0);
    await relay.prints(/credential is revoked/, from);
    await until('the relay to be free', async () => (await relay.status()).client === null);
    await until('its UDP socket to close', async () => (await network.relay.shell('ss -Huan')) === '');
    assert.equal(await sender.exited, 1);
    assert.match(sender.stderr, /revoked/);
  });
});
