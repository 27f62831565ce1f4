// A firewall that drops all UDP: from the start, and in mid-call.
import { setTimeout as sleep } from 'node:timers/promises';
import { nowUs } from '../../support/media/pipes.js';
import { options, warmUp, withoutRoot } from '../harness/options.js';
import { CALM_MS, FRESH_MS, secondsToCalm, staleStretches, totalMs } from '../harness/recovery.js';
import { printTable } from '../harness/tables.js';
import { atMost } from '../harness/targets.js';
import { farcamSend } from './farcam-send.js';
import { runRows } from './runs.js';

const BLOCKED_SECONDS = options.seconds ?? 15;
const RETURN_SECONDS = 30;
const COUNT_MS = 250;
/** Two starts of one command differ by about this much. */
const START_SLACK_MS = 300;

const overTcp = (media, network, name) => farcamSend(media, network, name, ['--transport', 'tcp']);

async function measureStart({ call }) {
  const { frames } = await call.finish(call.startedUs, nowUs());
  return { 'first frame ms': Math.round((frames[0].atUs - call.startedUs) / 1000) };
}

/** By the link's own counts: until most of what it carries is UDP. */
async function secondsToUdp(network) {
  const fromUs = nowUs();
  let before = (await network.counts()).up;
  while (nowUs() - fromUs < RETURN_SECONDS * 1e6) {
    await sleep(COUNT_MS);
    const after = (await network.counts()).up;
    const udpBytes = after.udpBytes - before.udpBytes;
    // A handshake is smaller than this.
    if (udpBytes > 5000 && udpBytes > (after.bytes - before.bytes) / 2) return (nowUs() - fromUs) / 1e6;
    before = after;
  }
  return Infinity;
}

async function measureCut({ call, network }) {
  await warmUp();
  if ((await secondsToUdp(network)) === Infinity) throw new Error('The call never moved to UDP.');
  await network.set({ udp: 0 });
  const cutUs = nowUs();
  await sleep(BLOCKED_SECONDS * 1000);
  await network.set({ udp: 1 });
  const openedUs = nowUs();
  const backSeconds = await secondsToUdp(network);
  await sleep(2000);
  const toUs = nowUs();
  // With the frame that was on show at the cut.
  const { frames, breaks } = await call.finish(cutUs - 200_000, toUs);
  return {
    'whole after s': secondsToCalm([...staleStretches(frames, toUs), ...breaks], cutUs, openedUs),
    'breaks ms': totalMs(breaks.filter(({ atUs }) => atUs < openedUs)),
    'back on UDP after s': backSeconds,
    'breaks on return ms': totalMs(breaks.filter(({ atUs }) => atUs >= openedUs)),
  };
}

export async function blocked() {
  if (withoutRoot('webrtc-blocked')) return;
  const starts = await runRows({
    links: { home: { profile: 'home', settings: { udp: 0 } } },
    contenders: { 'farcam-tcp': overTcp, farcam: farcamSend },
    measure: measureStart,
    judge: (contender, row, { 'farcam-tcp': tcp }) =>
      tcp && { targets: { 'first frame ms': atMost(tcp['first frame ms'] + START_SLACK_MS, 'as on TCP') } },
  });
  printTable('From the start of "farcam send" to its first frame, with UDP blocked', starts);
  const cuts = await runRows({
    links: { home: { profile: 'home' } },
    contenders: { farcam: farcamSend },
    measure: measureCut,
    judge: () => ({ targets: { 'whole after s': atMost(2), 'back on UDP after s': atMost(RETURN_SECONDS) } }),
  });
  printTable(
    `UDP blocked for ${BLOCKED_SECONDS} s in mid-call`,
    cuts,
    `Whole: for ${CALM_MS / 1000} s on end, sound is unbroken and the frame on show at most ${FRESH_MS} ms old.`,
  );
}
