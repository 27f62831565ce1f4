import { setTimeout as sleep } from 'node:timers/promises';
import { cleanUp } from '../support/suite.js';
import { markedNoise, startFarcam, startGstreamer, watch } from './contenders.js';
import { printTable, verdict } from './measure.js';

async function measured(starting, seconds = 20, warmUpSeconds = 10) {
  const call = await starting;
  await sleep(warmUpSeconds * 1000);
  const row = await (await watch(call, seconds))();
  await cleanUp();
  return row;
}

export async function gstreamer() {
  const media = await markedNoise({ width: 1920, height: 1080 });
  const rows = {};
  for (const ms of [10, 40, 200]) rows[`GStreamer, ${ms} ms`] = await measured(startGstreamer(media, ms));
  const theirs = rows['GStreamer, 40 ms'];
  const quick = await measured(startFarcam(media, ['--low-latency']));
  rows['Farcam --low-latency'] = {
    ...quick,
    targets: verdict('low latency', {
      "delay at most 0.7 of GStreamer's at 40 ms": quick['p95 delay ms'] <= 0.7 * theirs['p95 delay ms'],
      'p95 skew at most 5 ms': quick['p95 skew ms'] <= 5,
      "client CPU at most GStreamer's": quick['client CPU %'] <= theirs['client CPU %'],
      "relay CPU at most GStreamer's": quick['relay CPU %'] <= theirs['relay CPU %'],
    }),
  };
  const usual = await measured(startFarcam(media));
  rows.Farcam = {
    ...usual,
    targets: verdict('default', { 'p95 delay at most 60 ms': usual['p95 delay ms'] <= 60 }),
  };
  printTable(`1080p30 MJPEG on loopback, ${Math.round(media.jpegs[0].length / 1000)} kB a frame`, rows);
}
