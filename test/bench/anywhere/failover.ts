// A direct call from the page, with two gateways and three nodes, when one that it uses is killed.
import { setTimeout as sleep } from 'node:timers/promises';
import { CALLERS } from '../../net/lab/anywhere/callers.js';
import { PARTS_IN_USE } from '../../net/lab/anywhere/in-use.js';
import { nowUs } from '../../support/media/pipes.js';
import { isSilenceOrCut, soundBreaks } from '../../support/media/sound-breaks.js';
import { cleanUp, until } from '../../support/suite.js';
import { keepLog } from '../harness/logs.js';
import { warmUp } from '../harness/options.js';
import { frozenMs } from '../harness/picture.js';
import { printTable } from '../harness/tables.js';
import { atLeast, atMost, exactly } from '../harness/targets.js';
import { msToFirstFrame } from './sink-times.js';
import { startGatewaySite } from './sites.js';

/** How long a call is watched after each kill. */
const WATCH_MS = 4000;
/** For Caddy's next health check, so that a gateway that has started again is in use again. */
const REJOIN_MS = 1500;
/** A frame or two at the edges of the span, which a change of the playout delay moves in or out. */
const FRAME_SLACK_PERCENT = 2;

/** The baseline goes through the same steps. */
const NOTHING = 'nothing (baseline)';
const PARTS = { [NOTHING]: () => ({ kill() {}, start() {} }), ...PARTS_IN_USE };

async function watchAcross(part, rig, caller) {
  const fromUs = nowUs();
  await part.kill();
  await sleep(WATCH_MS);
  const toUs = nowUs();
  const connections = await caller.connections();
  const frames = await rig.frames(fromUs, toUs);
  return {
    connections,
    'frames %': Math.min(100, (100 * frames.length) / Math.floor((30 * (toUs - fromUs)) / 1e6)),
    'frozen ms': frozenMs(frames, fromUs, toUs),
    'sound gaps': soundBreaks(rig.heard, fromUs, toUs).filter(isSilenceOrCut).length,
  };
}

const targetsBeside = (baseline) => ({
  connections: exactly(baseline.connections, "the baseline's"),
  'frames %': atLeast(baseline['frames %'] - FRAME_SLACK_PERCENT, "about the baseline's"),
  'frozen ms': atMost(baseline['frozen ms'], "the baseline's"),
  'sound gaps': atMost(baseline['sound gaps'], "the baseline's"),
  'new call ms': atMost(3000),
});

export async function failover({ size, jpegs }) {
  const { lab, rig, site } = await startGatewaySite(size, 'direct', { gatewayCount: 2, nodeCount: 3 });
  keepLog('failover relay.log', () => site.relay.stderr);
  const prepare = async () => {
    await until('the relay to be free', async () => (await site.relay.status()).client === null);
    const caller = await CALLERS.page(site, rig, jpegs);
    keepLog(`failover client ${Date.now()}.log`, caller.log);
    return caller;
  };
  const restart = async (part) => (await part.start(), sleep(REJOIN_MS));
  const rows = Object.fromEntries(Object.keys(PARTS).map((name) => [name, {}]));

  let caller = await prepare();
  await msToFirstFrame(caller, rig);
  await warmUp(5);
  for (const [name, find] of Object.entries(PARTS)) {
    const part = await find(lab);
    rows[name] = await watchAcross(part, rig, caller);
    await restart(part);
  }
  for (const [name, find] of Object.entries(PARTS)) {
    const part = await find(lab);
    await caller.leave();
    caller = await prepare();
    const killedUs = nowUs();
    await part.kill();
    rows[name]['new call ms'] = await msToFirstFrame(caller, rig, killedUs);
    await restart(part);
    if (name !== NOTHING) rows[name].targets = targetsBeside(rows[NOTHING]);
  }
  await cleanUp();
  printTable(
    `A direct call from the page, for ${WATCH_MS / 1000} s after this was killed`,
    rows,
    'New call: from another such kill, with Join clicked at once, to the first frame.',
  );
}
