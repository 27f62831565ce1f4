// A meeting of 320x180 between two homes behind NAT, and what is asked of it whoever calls.
import { setTimeout as sleep } from 'node:timers/promises';
import { markedNoise } from '../support/media/marked-footage.js';
import { hostScreens } from '../support/host/host-screen.js';
import { MarkedRig } from '../support/media/marked-rig.js';
import { nowUs } from '../support/media/pipes.js';
import { standInHost } from '../support/host/stand-in-host.js';
import { until } from '../support/suite.js';
import { busiestWays } from './lab/anywhere/busiest-way.js';
import { startHomeRelay } from './lab/anywhere/home-relay.js';
import { PATHS } from './lab/anywhere/internet.js';
import { startAnywhereLab } from './lab/anywhere/lab.js';

const SIZE = { width: 320, height: 180 };
export const IN_THE_PANEL = {
  direct: 'UDP, direct',
  turn: 'UDP, through TURN',
  gateway: 'TCP, through the gateway',
};

/** The lab, with the camera's `jpegs` and the host's `screens`. Several meetings can share it. */
export async function startMeetingLab() {
  const [lab, { jpegs }, screens] = await Promise.all([
    startAnywhereLab(),
    markedNoise(SIZE),
    hostScreens(SIZE, 30),
  ]);
  return { ...lab, jpegs, screens };
}

export async function startMeeting(lab, way) {
  await lab.setNat(PATHS[way].nat);
  const [rig, host] = await Promise.all([MarkedRig.create(), standInHost(lab.screens, SIZE)]);
  return { rig, host, site: await startHomeRelay(lab, [...rig.relayArgs, ...host.relayArgs]) };
}

export async function namesPath(end, way) {
  const { path, via } = PATHS[way];
  await until(
    async () => `${path} and ${via} in ${JSON.stringify(await end.status())}:\n${end.stderr.slice(-3000)}`,
    () => end.status().then((status) => status.path === path && status.via === via),
  );
}

/** Waits until all of `work` is done while most bytes go this way, to the relay and back. */
export async function carries(lab, way, work) {
  let seen;
  await until(
    () => `most bytes to go the ${way} way, and not ${JSON.stringify(seen)}`,
    async () => {
      seen = await busiestWays(lab.homes.client, () => Promise.all(work.map((each) => each())));
      return seen.up === way && seen.down === way;
    },
  );
}

/** Nobody has hung up, so whatever has stopped was stopped by the relay. */
export async function hasEnded(lab, { relay }, rig) {
  await until('the relay to have no caller and no viewer', async () => {
    const { client, viewers } = await relay.status();
    return client === null && viewers.length === 0;
  });
  await until('its UDP sockets to close', async () => (await lab.homes.relay.shell('ss -Huan')) === '');
  await until('the sinks to show no caller', async () => {
    const fromUs = nowUs();
    await sleep(500);
    const frames = await rig.frames(fromUs, Infinity);
    return frames.length <= 1 && rig.sound(fromUs, nowUs()).delays.length === 0;
  });
}
