import { markedNoise } from '../../support/media/marked-footage.js';
import { cleanUp } from '../../support/suite.js';
import { startFarcam, startGstreamer, watch } from '../harness/marked-call.js';
import { options, warmUp } from '../harness/options.js';
import { printTable } from '../harness/tables.js';
import { atMost } from '../harness/targets.js';

async function measured(starting) {
  const call = await starting;
  await warmUp(10);
  const row = await (await watch(call, options.seconds ?? 20))();
  await cleanUp();
  return row;
}

export async function gstreamer() {
  const media = await markedNoise({ width: 1920, height: 1080 });
  const rows = {};
  for (const ms of [10, 40, 200]) rows[`GStreamer, ${ms} ms`] = await measured(startGstreamer(media, ms));
  const theirs = rows['GStreamer, 40 ms'];
  const quick = await measured(startFarcam(media, ['--low-latency']));
  const usual = await measured(startFarcam(media));
  const ratios = (row) => {
    const of = (column) => (row[column] / theirs[column]).toFixed(2);
    return {
      "delay ÷ peer's": of('p95 delay ms'),
      "client CPU ÷ peer's": of('client CPU %'),
      "relay CPU ÷ peer's": of('relay CPU %'),
    };
  };
  rows['Farcam --low-latency'] = {
    ...quick,
    ...ratios(quick),
    targets: {
      "delay ÷ peer's": atMost(0.7),
      'p95 skew ms': atMost(5),
      "client CPU ÷ peer's": atMost(1),
      "relay CPU ÷ peer's": atMost(1),
    },
  };
  rows.Farcam = { ...usual, ...ratios(usual), targets: { 'p95 delay ms': atMost(60) } };
  printTable(
    `1080p30 MJPEG on loopback, ${Math.round(media.jpegs[0].length / 1000)} kB a frame`,
    rows,
    'The peer is GStreamer at 40 ms.',
  );
}
