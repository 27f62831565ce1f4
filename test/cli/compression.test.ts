import assert from 'node:assert/strict';
import { seeded } from '../simulator/virtual-time.js';
import { MarkedRig } from '../support/marked-rig.js';
import { markedJpeg } from '../support/marks.js';
import { decoded } from '../support/pictures.js';
import { nowUs } from '../support/pipes.js';
import { startRelay, startSender } from '../support/processes.js';
import { startProxy } from '../support/proxy.js';
import { describe, until } from '../support/suite.js';

const SIZE = { width: 320, height: 180 };

async function grainyCall(...senderArgs) {
  const rig = await MarkedRig.create();
  const random = seeded(3);
  const grain = () =>
    Buffer.from(Uint8Array.from({ length: 3 * SIZE.width * SIZE.height }, () => 100 + 40 * random()));
  const jpegs = await Promise.all(Array.from({ length: 64 }, (_, id) => markedJpeg(grain(), SIZE, id, 90)));
  const relay = await startRelay(rig.relayArgs);
  const proxy = await startProxy(relay);
  const sender = startSender(proxy, [...rig.senderArgs, ...senderArgs]);
  await rig.feed(jpegs);
  await rig.flows();
  return { rig, relay, proxy, sender, untouched: () => jpegs.includes(rig.shown.at(-1).jpeg) };
}

describe('compression between real processes', (test) => {
  test('--codec h264 carries picture and sound, and again after the connection is cut', async () => {
    const { rig, proxy, sender, untouched } = await grainyCall('--codec', 'h264', '--low-latency');
    proxy.cut();
    await sender.prints(/backoff/);
    const fromUs = nowUs();
    await rig.flows(60);
    assert.ok(!untouched());
    assert.ok((await rig.frames(fromUs, Infinity)).length > 20);
    assert.ok(rig.sound(fromUs, Infinity).delays.length > 50);
    assert.equal((await decoded(rig.shown.at(-1).jpeg)).width, SIZE.width);
  });

  test('a link that narrows gets H.264, and untouched JPEGs when it widens again', async () => {
    const { rig, proxy, sender, untouched } = await grainyCall();
    proxy.bitsPerSecond = 1e6;
    await sender.prints(/The link carries .* goes as h264/);
    await rig.flows(60);
    assert.ok(!untouched());
    proxy.bitsPerSecond = Infinity;
    await until(() => `passthrough:\n${sender.stderr}`, untouched, 60);
  });
});
