// A firewall that drops all UDP: from the start, and in mid-call.
import { setTimeout as sleep } from 'node:timers/promises';
import { nowUs } from '../../support/media/pipes.js';
import { withoutRoot } from '../links.js';
import { printTable, verdict } from '../measure.js';
import { farcamSend } from './farcam-send.js';
import { options } from './options.js';
import { CALM_MS, FRESH_MS, secondsToCalm, staleStretches, totalMs } from './recovery.js';
import { runRows } from './runs.js';

const BLOCKED_SECONDS = options.seconds ?? 15;
const RETURN_SECONDS = 30;
const COUNT_MS = 250;
/** Two starts of one command differ by about this much. */
const START_SLACK_SECONDS = 0.3;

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
  await sleep(options.warmUpSeconds * 1000);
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
  let baselineMs;
  const starts = await runRows({
    links: { home: { profile: 'home', settings: { udp: 0 } } },
    contenders: { 'farcam-tcp': overTcp, farcam: farcamSend },
    measure: measureStart,
    judge(name, { 'first frame ms': ms }, contender) {
      if (contender === 'farcam-tcp') return void (baselineMs = ms);
      if (baselineMs === undefined) return undefined;
      return verdict(name, { 'starts as fast as on TCP': ms <= baselineMs + 1000 * START_SLACK_SECONDS });
    },
  });
  printTable('From the start of "farcam send" to its first frame, with UDP blocked', starts);
  const cuts = await runRows({
    links: { home: { profile: 'home' } },
    contenders: { farcam: farcamSend },
    measure: measureCut,
    judge: (name, row) =>
      verdict(name, {
        'whole again in 2 s': row['whole after s'] <= 2,
        'returns to UDP': row['back on UDP after s'] < Infinity,
      }),
  });
  printTable(`UDP blocked for ${BLOCKED_SECONDS} s in mid-call`, cuts);
  console.log(
    `Whole: for ${CALM_MS / 1000} s on end, sound is unbroken and the frame on show at most ${FRESH_MS} ms old.`,
  );
}
