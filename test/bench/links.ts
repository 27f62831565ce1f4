import { setTimeout as sleep } from 'node:timers/promises';
import { nowUs } from '../support/media/pipes.js';
import { cleanUp } from '../support/suite.js';
import { sentStream, startBareConversion } from './bare-conversion.js';
import { markedFootage, startFarcam, watch } from './contenders.js';
import { startHosts } from './hosts.js';
import { cpuMeter, printTable, verdict } from './measure.js';
import { ssim } from './ssim.js';
import { stepTimes } from './step-times.js';

/** With a sensor's noise, which brings it to a webcam's 35 Mbit/s. */
export const webcamFootage = () => markedFootage(85, 'noise=alls=7:allf=t');

export function withoutRoot(name) {
  if (process.getuid() !== 0) console.log(`\nNot run: ${name}, which needs root.`);
  return process.getuid() !== 0;
}

export async function narrow() {
  if (withoutRoot('narrow')) return;
  const media = await webcamFootage();
  const hosts = await startHosts();
  const call = await startFarcam(media, [], hosts);
  await sleep(3000);
  const open = await watch(call, 5);
  const narrowed = async (rate) => {
    await hosts.narrow(rate);
    await sleep(8000);
    return watch(call, 20);
  };
  const home = await narrowed('2mbit');
  const poor = await narrowed('300kbit');
  await hosts.widen();
  const widenedUs = nowUs();
  await sleep(15_000);
  const again = await watch(call, 5);
  const rows = {
    'open (baseline)': await open(),
    '2 Mbit/s': await home(),
    '300 kbit/s': await poor(),
    'open again': await again(),
  };
  const frames = await call.rig.frames(widenedUs, Infinity);
  const changed = frames.findLastIndex(({ id, jpeg }) => !jpeg.equals(media.jpegs[id % media.jpegs.length]));
  const seconds = ((frames[changed + 1]?.atUs ?? Infinity) - widenedUs) / 1e6;
  const row = rows['2 Mbit/s'];
  row.targets = verdict('2 Mbit/s', {
    'at least 80% of frames': row['frames %'] >= 80,
    'all sound': row['sound gaps'] === 0 && row['sound %'] > 99,
    'p95 delay at most 250 ms': row['p95 delay ms'] <= 250,
    'p95 skew at most 15 ms': row['p95 skew ms'] <= 15,
  });
  const { 'sound gaps': gaps, 'sound %': sound } = rows['300 kbit/s'];
  rows['300 kbit/s'].targets = verdict('300 kbit/s', { 'speech unbroken': gaps === 0 && sound > 99 });
  rows['open again'].targets = verdict('open again', { 'full quality within 15 s': seconds <= 15 });
  printTable(
    `720p30, ${Math.round(media.jpegs[9].length / 1000)} kB a frame, from 8 s after each fall`,
    rows,
  );
  console.log(`Frames passed untouched again ${seconds.toFixed(1)} s after the link opened.`);
}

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
  for (const [name, codec, rate] of [
    ['MJPEG (baseline)', 'mjpeg'],
    ['H.264', 'h264'],
    ...(withoutRoot('transcoding at 2 Mbit/s') ? [] : [['H.264, 2 Mbit/s link', 'auto', '2mbit']]),
  ]) {
    const hosts = rate && (await startHosts());
    await hosts?.narrow(rate);
    const call = await startFarcam(media, ['--codec', codec], hosts);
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
      targets: verdict(name, {
        'at most 60% of a core': row['relay CPU %'] <= 60 && row['frames %'] >= 80,
        ...(compared && {
          // Frames that were dropped cost little, and would flatter the relay.
          "97% of frames for at most 1.3 times FFmpeg's CPU": times <= 1.3 && row['frames %'] >= 97,
          'event loop at most 8% of a core': row['event loop %'] <= 8,
          'SSIM of 0.986': likeness >= 0.986,
          'no step over 3 ms a frame': Math.max(...Object.values(steps)) <= 3,
        }),
      }),
    };
    await cleanUp();
  }
  printTable('720p30 from a phone video', rows);
}
