// Joining, lip sync and revoking, on each path between two homes.
import { watch } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { busiestWays } from '../../net/lab/anywhere/busiest-way.js';
import { CALLERS } from '../../net/lab/anywhere/callers.js';
import { PATHS, ROUND_TRIP_MS } from '../../net/lab/anywhere/internet.js';
import { nowUs } from '../../support/media/pipes.js';
import { cleanUp } from '../../support/suite.js';
import { keepLog } from '../harness/logs.js';
import { chosen, options, warmUp } from '../harness/options.js';
import { printTable } from '../harness/tables.js';
import { atMost, exactly } from '../harness/targets.js';
import { lastMediaUs, msToFirstFrame } from './sink-times.js';
import { startForwardedSite, startGatewaySite } from './sites.js';

/** How long the sinks are watched after a revocation. */
const AFTER_REVOKING_MS = 2000;

/** Resolves with the time at which the command first wrote to the relay's state, which leaves out its own start. */
async function revoke({ home }, caller) {
  let writtenUs;
  const watcher = watch(
    join(home, '.local/state/farcam/pairing'),
    { recursive: true },
    () => (writtenUs ??= nowUs()),
  );
  await caller.revoke().finally(() => watcher.close());
  return writtenUs;
}

async function measure({ lab, rig, site }, caller) {
  const joinMs = await msToFirstFrame(caller, rig);
  await warmUp(5);
  const fromUs = nowUs();
  const wait = () => sleep((options.seconds ?? 8) * 1000);
  const ways = await (lab ? busiestWays(lab.homes.client, wait) : wait());
  const toUs = nowUs();
  const revokedUs = await revoke(site, caller);
  await sleep(AFTER_REVOKING_MS);
  await caller.leave();
  const {
    'frames %': frames,
    'p95 skew ms': skewMs,
    'p95 delay ms': delayMs,
  } = await rig.between(fromUs, toUs);
  return {
    'went by': ways?.up ?? '',
    'first frame ms': joinMs,
    'frames %': frames,
    'p95 skew ms': skewMs,
    'p95 delay ms': delayMs,
    'revoked in ms': ((await lastMediaUs(rig, toUs)) - revokedUs) / 1000,
  };
}

const targetsOf = (way) => ({
  'went by': exactly(way),
  'first frame ms': atMost(2000),
  'p95 skew ms': atMost(10),
  'revoked in ms': atMost(1000),
});

export async function paths({ size, jpegs }) {
  const rows = {};
  for (const [contender, prepare] of chosen(CALLERS, options.contenders)) {
    for (const [way, path] of chosen({ forwarded: undefined, ...PATHS }, options.links)) {
      const name = `${contender}: ${path ? way : 'forwarded (baseline)'}`;
      const place = await (path ? startGatewaySite(size, way) : startForwardedSite(size));
      const caller = await prepare(place.site, place.rig, jpegs);
      keepLog(`${name} relay.log`, () => place.site.relay.stderr);
      keepLog(`${name} client.log`, caller.log);
      const row = await measure(place, caller);
      await cleanUp();
      rows[name] = path ? { ...row, targets: targetsOf(way) } : row;
    }
  }
  printTable(
    `${size.height}p30 between two homes, with a round trip of ${ROUND_TRIP_MS} ms`,
    rows,
    'First frame: from the click on Join, or from the start of the "farcam send" process.',
  );
}
