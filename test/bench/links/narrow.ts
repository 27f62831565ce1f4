// An MJPEG call whose local link narrows, and opens again.
import { setTimeout as sleep } from 'node:timers/promises';
import { startNetwork } from '../../net/lab/network.js';
import { webcamFootage } from '../../support/media/marked-footage.js';
import { nowUs } from '../../support/media/pipes.js';
import { HOME_QUEUE_MS, startFarcam, watch } from '../harness/marked-call.js';
import { options, withoutRoot } from '../harness/options.js';
import { printTable } from '../harness/tables.js';
import { atLeast, atMost, exactly, over } from '../harness/targets.js';

export async function narrow() {
  if (withoutRoot('narrow')) return;
  const media = await webcamFootage();
  const network = await startNetwork('clean', { queue: HOME_QUEUE_MS });
  const call = await startFarcam(media, [], network);
  await sleep(3000);
  const open = await watch(call, 5);
  const narrowed = async (up) => {
    await network.set({ up });
    await sleep(8000);
    return watch(call, options.seconds ?? 20);
  };
  const home = await narrowed(2000);
  const poor = await narrowed(300);
  await network.set({ up: 0 });
  const widenedUs = nowUs();
  await sleep(15_000);
  const again = await watch(call, 5);
  const unbroken = { 'sound gaps': exactly(0), 'sound %': over(99) };
  const rows = {
    'open (baseline)': await open(),
    '2 Mbit/s': {
      ...(await home()),
      targets: {
        ...unbroken,
        'frames %': atLeast(80),
        'p95 delay ms': atMost(250),
        'p95 skew ms': atMost(15),
      },
    },
    '300 kbit/s': { ...(await poor()), targets: unbroken },
    'open again': { ...(await again()), targets: { 'untouched after s': atMost(15) } },
  };
  const frames = await call.rig.frames(widenedUs, Infinity);
  const changed = frames.findLastIndex(({ id, jpeg }) => !jpeg.equals(media.jpegs[id % media.jpegs.length]));
  rows['open again']['untouched after s'] = ((frames[changed + 1]?.atUs ?? Infinity) - widenedUs) / 1e6;
  printTable(
    `720p30, ${Math.round(media.jpegs[9].length / 1000)} kB a frame, from 8 s after each fall`,
    rows,
  );
}
