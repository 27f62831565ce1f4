// A call beside one TCP transfer, through the same bottleneck and in the same direction.
import { setTimeout as sleep } from 'node:timers/promises';
import { PROFILES } from '../../net/lab/profiles.js';
import { nowUs } from '../../support/media/pipes.js';
import { options, warmUp, withoutRoot } from '../harness/options.js';
import { p95DelayMs } from '../harness/picture.js';
import { totalMs } from '../harness/recovery.js';
import { printTable } from '../harness/tables.js';
import { atLeast } from '../harness/targets.js';
import { CONTENDERS, runRows } from './runs.js';

const SECONDS = options.seconds ?? 30;
/** For the transfer to leave its slow start, and the call to respond. */
const SETTLE_SECONDS = 5;
const PORT = 5001;
/** On the lossier links, loss and not the call holds TCP below a quarter. */
const LINKS = {
  '4000': { profile: 'clean', settings: { delay: 15, up: 4000, bulk: PORT } },
  '4000-deep': { profile: 'clean', settings: { delay: 15, up: 4000, queue: 300, bulk: PORT } },
  home: { profile: 'home', settings: { bulk: PORT } },
};

/** Shows what the transfer gets by itself. */
const noCall = () => ({ idle: true, finish: () => ({ frames: [] }) });

async function measure({ call, network, link }) {
  const { client, relay } = network;
  relay.run('socat', ['-u', `TCP-LISTEN:${PORT}`, '/dev/null']);
  if (!call.idle) await warmUp();
  client.run('socat', ['-u', '/dev/zero', `TCP:${relay.address}:${PORT},retry=20,interval=0.1`]);
  await sleep(SETTLE_SECONDS * 1000);
  const before = (await network.counts()).up;
  const fromUs = nowUs();
  await sleep(SECONDS * 1000);
  const toUs = nowUs();
  const after = (await network.counts()).up;
  const { frames, breaks } = await call.finish(fromUs, toUs);
  const { up: kbps } = { ...PROFILES[link.profile], ...link.settings };
  const share = (key) => (100 * 8000 * (after[key] - before[key])) / (toUs - fromUs) / kbps;
  return {
    'transfer %': share('bulkBytes'),
    ...(!call.idle && {
      'call %': share('bytes') - share('bulkBytes'),
      'p95 delay ms': p95DelayMs(frames),
      fps: frames.length / SECONDS,
      'breaks ms': totalMs(breaks),
    }),
  };
}

const targets = { 'call %': atLeast(25), 'transfer %': atLeast(25) };

export async function sharing() {
  if (withoutRoot('webrtc-sharing')) return;
  const rows = await runRows({
    links: LINKS,
    contenders: { none: noCall, ...CONTENDERS },
    measure,
    judge: (contender) => contender === 'farcam' && { targets },
  });
  printTable(`Shares of the bottleneck beside one CUBIC transfer, for ${SECONDS} s`, rows);
}
