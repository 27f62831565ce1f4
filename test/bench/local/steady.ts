import { percentile } from '../../../model/basics/numbers.js';
import { cleanUp } from '../../support/suite.js';
import { memoryOf } from '../harness/meters.js';
import { catCall, farcamCall, observe, SIZES } from '../harness/pipe-call.js';
import { printTable } from '../harness/tables.js';
import { atLeast, atMost, exactly, under } from '../harness/targets.js';

const TARGETS = {
  'frames %': atLeast(99),
  'sound gaps': exactly(0),
  'p95 skew ms': atMost(10),
  'p95 delay ms': atMost(100),
  'relay peak MB': under(110),
};

export async function steady() {
  const rows = {};
  for (const size of Object.keys(SIZES)) {
    rows[`cat ${size}`] = await observe(await catCall(size), 5);
    await cleanUp();
    const call = await farcamCall(size);
    const row = await observe(call, 30);
    rows[`Farcam ${size}`] = {
      ...row,
      'kB a frame': call.jpegs[0].length / 1000,
      targets: TARGETS,
    };
    await cleanUp();
  }
  printTable('MJPEG on loopback, 30 s', rows);
}

export async function soak() {
  const call = await farcamCall('1080p30', { senderArgs: ['--codec', 'mjpeg'] });
  const megabytes = [];
  const timer = setInterval(() => megabytes.push(memoryOf(call.relay.pid).now), 1000);
  const row = await observe(call, 1800);
  clearInterval(timer);
  // Collection makes memory a sawtooth, so whole stretches are compared. The first two minutes warm up.
  const [early, late] = [megabytes.slice(120, 240), megabytes.slice(-120)].map((stretch) =>
    percentile(stretch, 0.5),
  );
  const targets = { ...TARGETS, 'MB, min 29-30': atMost(early + 3, '3 more than in minutes 3-4') };
  printTable('1080p30 for 30 minutes', {
    Farcam: { ...row, 'MB, min 3-4': early, 'MB, min 29-30': late, targets },
  });
}
