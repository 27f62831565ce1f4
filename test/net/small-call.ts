// A call of 320x180 between pipes, across the lab's link.
import { markedNoise } from '../support/media/marked-footage.js';
import { MarkedRig } from '../support/media/marked-rig.js';
import { nowUs } from '../support/media/pipes.js';
import { until } from '../support/suite.js';
import { startLabRelay, startLabSender } from './lab/farcam-call.js';

/** Compressed media goes by UDP wherever it can, however good the link is. */
export const COMPRESSED = ['--codec', 'h264'];

/** Waits until marked frames and the marked sound come out, and not just anything. */
export async function plays(rig) {
  await until('the sound that went in', async () => {
    const fromUs = nowUs();
    await rig.flows();
    return rig.sound(fromUs, nowUs()).share > 0.5;
  });
}

export async function startSmallCall(network, { relayArgs = [], senderArgs = [] } = {}) {
  const [rig, { jpegs }] = await Promise.all([MarkedRig.create(), markedNoise({ width: 320, height: 180 })]);
  const relay = await startLabRelay(network, [...rig.relayArgs, ...relayArgs]);
  const sender = startLabSender(network, relay, [...rig.senderArgs, ...senderArgs]);
  await Promise.all([rig.feed(jpegs), sender.observed]);
  const statuses = () => Promise.all([sender.status(), relay.status()]);
  const bothEnds = (what, holds) =>
    until(
      () => `${what}:\n${sender.stderr.slice(-3000)}`,
      async () => (await statuses()).every(holds),
    );
  return {
    rig,
    relay,
    sender,
    bothEnds,
    /** Waits until both ends name this path, and picture and sound come by it. */
    async playsOver(path) {
      await bothEnds(`the path to be ${path}`, (status) => status.path === path);
      await plays(rig);
    },
  };
}
