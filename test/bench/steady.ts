import { percentile } from '../../model/basics/numbers.js';
import { cleanUp } from '../support/suite.js';
import { memoryOf, printTable, verdict } from './measure.js';
import { catCall, farcamCall, observe, SIZES } from './pipe-call.js';

const targetsOf = (row) => ({
  'at least 99% of frames': row['frames %'] >= 99,
  'all sound': row['sound gaps'] === 0,
  'p95 skew at most 10 ms': row['p95 skew ms'] <= 10,
  'p95 delay at most 100 ms': row['p95 delay ms'] <= 100,
  'relay under 110 MB': row['relay peak MB'] < 110,
});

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
      targets: verdict(size, targetsOf(row)),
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
  const targets = verdict('soak', { ...targetsOf(row), 'no growth beyond 3 MB': late - early <= 3 });
  printTable('1080p30 for 30 minutes', {
    Farcam: { ...row, 'MB, min 3-4': early, 'MB, min 29-30': late, targets },
  });
}
