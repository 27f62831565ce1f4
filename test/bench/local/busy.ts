// A call on loopback while its computer is short of processor time.
import { setTimeout as sleep } from 'node:timers/promises';
import { percentile } from '../../../model/basics/numbers.js';
import { markedNoise } from '../../support/media/marked-footage.js';
import { nowUs } from '../../support/media/pipes.js';
import { start } from '../../support/processes.js';
import { cleanUp } from '../../support/suite.js';
import { startFarcam } from '../harness/marked-call.js';
import { options } from '../harness/options.js';
import { printTable } from '../harness/tables.js';
import { atLeast, exactly } from '../harness/targets.js';

const WARM_UP_MS = 5000;
const WATCH_MS = 1000 * (options.seconds ?? 15);
const FRESH_MS = 150;

/** Stops it for 160 ms in every 200, for 4 s, and returns 3 s later. */
async function starve(running) {
  for (let turn = 0; turn < 20; turn++) {
    running.signal('SIGSTOP');
    await sleep(160);
    running.signal('SIGCONT');
    await sleep(40);
  }
  await sleep(3000);
}

const LOADS = {
  'none (baseline)': () => {},
  'after the relay was starved': ({ relay }) => starve(relay),
  'after the client was starved': ({ sender }) => starve(sender),
  'beside two busy loops': () => [0, 1].map(() => start('sh', ['-c', 'while :; do :; done'])),
};

export async function busy() {
  const media = await markedNoise({ width: 1280, height: 720 });
  const rows = {};
  for (const [name, load] of Object.entries(LOADS)) {
    const call = await startFarcam(media);
    const { rig } = call;
    const callUs = nowUs();
    await sleep(WARM_UP_MS);
    await load(call);
    const fromUs = nowUs();
    await sleep(WATCH_MS + FRESH_MS);
    await cleanUp();
    const toUs = fromUs + 1000 * WATCH_MS;
    const fedInSpan = (us) => us >= fromUs && us < toUs;
    const frames = (await rig.frames(fromUs, Infinity)).filter(({ id }) => fedInSpan(rig.fedUs[id]));
    const delays = frames.map(({ delayMs }) => delayMs);
    const fresh = (100 * delays.filter((ms) => ms <= FRESH_MS).length) / rig.fedUs.filter(fedInSpan).length;
    const compressed = rig.shown.some(({ jpeg, atUs }) => atUs >= callUs && !media.jpegs.includes(jpeg));
    const { 'sound gaps': gaps, 'p95 skew ms': skewMs } = await rig.between(fromUs, toUs);
    rows[name] = {
      [`frames within ${FRESH_MS} ms, %`]: fresh,
      'p95 delay ms': percentile(delays, 0.95),
      'p95 skew ms': skewMs,
      'sound gaps': gaps,
      'ever compressed': compressed,
      targets: { [`frames within ${FRESH_MS} ms, %`]: atLeast(98), 'ever compressed': exactly(false) },
    };
  }
  printTable('720p30 with --codec auto on a busy computer', rows);
}
