// A default call on each of the lab's links, beside Chromium's own WebRTC.
import { setTimeout as sleep } from 'node:timers/promises';
import { percentile } from '../../../model/basics/numbers.js';
import { nowUs } from '../../support/media/pipes.js';
import { withoutRoot } from '../links.js';
import { printTable, verdict } from '../measure.js';
import { options } from './options.js';
import { runRows } from './runs.js';

const NAMES = ['home', 'wifi', 'far', 'bad', ...(options.links?.includes('clean') ? ['clean'] : [])];
const SECONDS = options.seconds ?? 30;

async function measure({ call, network }) {
  await sleep(options.warmUpSeconds * 1000);
  const before = await network.counts();
  const fromUs = nowUs();
  await sleep(SECONDS * 1000);
  const toUs = nowUs();
  const after = await network.counts();
  const seen = await call.finish(fromUs, toUs);
  const spanMs = (toUs - fromUs) / 1000;
  const percent = (ms) => (ms === undefined ? undefined : (100 * ms) / spanMs);
  const delays = seen.frames.map(({ delayMs }) => delayMs);
  return {
    'p95 delay ms': percentile(delays, 0.95),
    'frames %': Math.min(100, percent((seen.frameCount * 1000) / 30)),
    'frozen %': percent(seen.frozenMs),
    'video kbit/s': seen.videoKbps && Math.round(seen.videoKbps),
    'link kbit/s': Math.round((8 * (after.up.bytes - before.up.bytes)) / spanMs),
    width: seen.width,
    'concealed %': percent(seen.concealedMs)?.toFixed(2),
    SSIM: seen.ssim?.toFixed(3),
    'p95 skew ms': seen.skewMs,
    'sound missing %': percent(seen.missingMs)?.toFixed(2),
  };
}

/** For each contender, its targets alone and those against the peer's row. */
const TARGETS = {
  page: (row, peer) => ({
    'at least 97% of frames': row['frames %'] >= 97,
    'p95 skew at most 10 ms': row['p95 skew ms'] <= 10,
    ...(peer && {
      "p95 delay at most 1.15 of the peer's": row['p95 delay ms'] <= 1.15 * peer['p95 delay ms'],
    }),
  }),
  farcam: (row, peer) => ({
    'at least 97% of frames': row['frames %'] >= 97,
    'p95 skew at most 5 ms': row['p95 skew ms'] <= 5,
    'under 0.2% of sound missing': Number(row['sound missing %']) < 0.2,
    ...(peer && {
      "p95 delay at most the peer's": row['p95 delay ms'] <= peer['p95 delay ms'],
      'frozen no longer than the peer': row['frozen %'] <= peer['frozen %'],
      "at least 0.8 of the peer's video rate": row['video kbit/s'] >= 0.8 * peer['video kbit/s'],
    }),
  }),
};

export async function webrtc() {
  if (withoutRoot('webrtc')) return;
  const rows = await runRows({
    links: Object.fromEntries(NAMES.map((profile) => [profile, { profile }])),
    measure,
    judge: (name, row, contender, peer) => TARGETS[contender] && verdict(name, TARGETS[contender](row, peer)),
  });
  printTable(`720p30 on each link and seed, for ${SECONDS} s after ${options.warmUpSeconds} s`, rows);
}
