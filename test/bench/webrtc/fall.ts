// An open link that narrows in mid-call.
import { setTimeout as sleep } from 'node:timers/promises';
import { percentile } from '../../../model/basics/numbers.js';
import { nowUs } from '../../support/media/pipes.js';
import { withoutRoot } from '../links.js';
import { printTable, verdict } from '../measure.js';
import { options } from './options.js';
import { CALM_MS, FRESH_MS, longestMs, secondsToCalm, staleStretches, totalMs } from './recovery.js';
import { runRows } from './runs.js';

const SECONDS = options.seconds ?? 12;
const LINKS = {
  'clean-2000': { profile: 'clean', kbps: 2000 },
  'clean-300': { profile: 'clean', kbps: 300 },
  '15ms-2000': { profile: 'clean', settings: { delay: 15 }, kbps: 2000 },
  '15ms-300': { profile: 'clean', settings: { delay: 15 }, kbps: 300 },
};

async function measure({ call, network, link }) {
  await sleep(options.warmUpSeconds * 1000);
  await network.set({ up: link.kbps });
  const fellUs = nowUs();
  await sleep(SECONDS * 1000);
  const toUs = nowUs();
  // With the frame that was on show at the fall.
  const { frames, breaks } = await call.finish(fellUs - 200_000, toUs);
  const stale = staleStretches(frames, toUs);
  const late = frames.filter(({ atUs }) => atUs > (fellUs + toUs) / 2).map(({ delayMs }) => delayMs);
  return {
    'longest break ms': longestMs(breaks),
    'all breaks ms': totalMs(breaks),
    'fresh after s': secondsToCalm(stale, fellUs, toUs),
    'stale ms': totalMs(stale),
    'second half: fps': late.length / (SECONDS / 2),
    'p95 delay ms': percentile(late, 0.95),
  };
}

const targetsOf = (row) => ({
  'speech breaks for at most 300 ms': row['all breaks ms'] <= 300,
  'the picture is fresh in 1 s': row['fresh after s'] <= 1,
});

export async function fall() {
  if (withoutRoot('webrtc-fall')) return;
  const rows = await runRows({
    links: LINKS,
    measure,
    judge: (name, row, contender) => (contender === 'farcam' ? verdict(name, targetsOf(row)) : undefined),
  });
  printTable(`720p30, for ${SECONDS} s after an open link falls to so many kbit/s`, rows);
  console.log('A break is sound that is missing or concealed.');
  console.log(`Fresh: for ${CALM_MS / 1000} s on end, the frame on show is at most ${FRESH_MS} ms old.`);
}
