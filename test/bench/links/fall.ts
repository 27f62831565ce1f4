// An open link that narrows in mid-call.
import { setTimeout as sleep } from 'node:timers/promises';
import { nowUs } from '../../support/media/pipes.js';
import { options, warmUp, withoutRoot } from '../harness/options.js';
import { p95DelayMs } from '../harness/picture.js';
import { CALM_MS, FRESH_MS, longestMs, secondsToCalm, staleStretches, totalMs } from '../harness/recovery.js';
import { printTable } from '../harness/tables.js';
import { atMost } from '../harness/targets.js';
import { runRows } from './runs.js';

const SECONDS = options.seconds ?? 12;
const LINKS = {
  'clean-2000': { profile: 'clean', kbps: 2000 },
  'clean-300': { profile: 'clean', kbps: 300 },
  '15ms-2000': { profile: 'clean', settings: { delay: 15 }, kbps: 2000 },
  '15ms-300': { profile: 'clean', settings: { delay: 15 }, kbps: 300 },
};

async function measure({ call, network, link }) {
  await warmUp();
  await network.set({ up: link.kbps });
  const fellUs = nowUs();
  await sleep(SECONDS * 1000);
  const toUs = nowUs();
  // With the frame that was on show at the fall.
  const { frames, breaks } = await call.finish(fellUs - 200_000, toUs);
  const stale = staleStretches(frames, toUs);
  const late = frames.filter(({ atUs }) => atUs > (fellUs + toUs) / 2);
  return {
    'longest break ms': longestMs(breaks),
    'all breaks ms': totalMs(breaks),
    'fresh after s': secondsToCalm(stale, fellUs, toUs),
    'stale ms': totalMs(stale),
    'second half: fps': late.length / (SECONDS / 2),
    'p95 delay ms': p95DelayMs(late),
  };
}

const targets = { 'all breaks ms': atMost(300), 'fresh after s': atMost(1) };

export async function fall() {
  if (withoutRoot('webrtc-fall')) return;
  const rows = await runRows({
    links: LINKS,
    measure,
    judge: (contender) => contender === 'farcam' && { targets },
  });
  printTable(
    `720p30, for ${SECONDS} s after an open link falls to so many kbit/s`,
    rows,
    `A break is sound that is missing or concealed. Fresh: for ${CALM_MS / 1000} s on end, the frame on show is at most ${FRESH_MS} ms old.`,
  );
}
