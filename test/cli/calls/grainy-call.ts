import { seeded } from '../../simulator/virtual-time.js';
import { MarkedRig } from '../../support/media/marked-rig.js';
import { markedJpeg } from '../../support/media/marks.js';
import { startRelay, startSender } from '../../support/processes.js';
import { startProxy } from '../../support/servers/proxy.js';

export const SIZE = { width: 320, height: 180 };

export async function grainyCall(...senderArgs) {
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
