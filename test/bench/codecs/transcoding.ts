import { setTimeout as sleep } from 'node:timers/promises';
import { startNetwork } from '../../net/lab/network.js';
import { markedFootage } from '../../support/media/marked-footage.js';
import { nowUs } from '../../support/media/pipes.js';
import { cleanUp } from '../../support/suite.js';
import { HOME_QUEUE_MS, startFarcam, watch } from '../harness/marked-call.js';
import { cpuMeter } from '../harness/meters.js';
import { withoutRoot } from '../harness/options.js';
import { ssim } from '../harness/picture.js';
import { printTable } from '../harness/tables.js';
import { atLeast, atMost } from '../harness/targets.js';
import { sentStream, startBareConversion } from './bare-conversion.js';
import { stepTimes } from './step-times.js';

/** A core's speed changes with what else runs, so the peer is measured over the same seconds as the relay. */
async function watchBeside(call, stream, seconds) {
  const bare = stream && startBareConversion(stream);
  // FFmpeg's start is no part of its cost for each frame.
  await sleep(1000);
  const { pid } = call.relay;
  const eventLoop = cpuMeter(`${pid}/task/${pid}`);
  const peer = bare && cpuMeter(bare.pid);
  const judge = await watch(call, seconds);
  const costs = { 'event loop %': eventLoop(), ...(peer && { 'bare FFmpeg %': peer() }) };
  await bare?.stop('SIGKILL');
  return { ...(await judge()), ...costs };
}

export async function transcoding() {
  const seconds = 10;
  const media = await markedFootage();
  const stream = await sentStream(media, seconds + 3);
  const rows = {};
  for (const [name, codec, up] of [
    ['MJPEG (baseline)', 'mjpeg'],
    ['H.264', 'h264'],
    ...(withoutRoot('transcoding at 2 Mbit/s') ? [] : [['H.264, 2 Mbit/s link', 'auto', 2000]]),
  ]) {
    const network = up && (await startNetwork('clean', { up, queue: HOME_QUEUE_MS }));
    const call = await startFarcam(media, ['--codec', codec], network);
    await sleep(7000);
    const fromUs = nowUs();
    const compared = codec === 'h264';
    const row = await watchBeside(call, compared ? stream : undefined, seconds);
    const times = row['relay CPU %'] / row['bare FFmpeg %'];
    const frames = await call.rig.frames(fromUs, Infinity);
    const likeness = await ssim(
      frames.map(({ jpeg }) => jpeg),
      frames.map(({ id }) => media.jpegs[id % media.jpegs.length]),
    );
    const steps = compared ? await stepTimes(stream, media.size) : {};
    if (compared) steps['loop ms'] = (10 * row['event loop %']) / 30;
    rows[name] = {
      ...row,
      ...steps,
      ...(compared && { 'times FFmpeg': times.toFixed(2) }),
      'kB a frame': frames.reduce((sum, { jpeg }) => sum + jpeg.length, 0) / frames.length / 1000,
      SSIM: likeness.toFixed(4),
      targets: {
        'relay CPU %': atMost(60),
        // Frames that were dropped cost little, and would flatter the relay.
        'frames %': atLeast(compared ? 97 : 80),
        ...(compared && {
          'times FFmpeg': atMost(1.3),
          'event loop %': atMost(8),
          SSIM: atLeast(0.986),
          ...Object.fromEntries(Object.keys(steps).map((step) => [step, atMost(3)])),
        }),
      },
    };
    await cleanUp();
  }
  printTable('720p30 from a phone video', rows);
}
