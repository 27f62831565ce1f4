import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { delayedHost, QUICK_STIMULUS } from '../../support/host/delayed-host.js';
import { ffmpeg, makeMedia } from '../../support/media/ffmpeg.js';
import { farcam, runFarcam, startRelay } from '../../support/processes.js';
import { startBroker } from '../../support/servers/nats-server.js';
import { cleanUp, temporaryFolder } from '../../support/suite.js';
import { memoryOf } from '../harness/meters.js';
import { printTable } from '../harness/tables.js';
import { atMost, exactly, within } from '../harness/targets.js';

async function timed(work) {
  const startMs = performance.now();
  await work();
  return (performance.now() - startMs) / 1000;
}

async function analysed(path) {
  const running = farcam(['analyze', path, '--json']);
  let megabytes = 0;
  const timer = setInterval(() => {
    try {
      megabytes = memoryOf(running.pid).peak;
    } catch {
      // It has just ended.
    }
  }, 10);
  const seconds = await timed(() => running.exited);
  clearInterval(timer);
  const baseline = await timed(() => ffmpeg('-i', path, '-f', 'null', '-'));
  const pairs = JSON.parse(running.stdout).paired_event_count;
  return {
    pairs,
    'FFmpeg s': baseline,
    'analysis s': seconds,
    'ratio %': (100 * seconds) / baseline,
    'peak MB': megabytes,
  };
}

export async function analysis() {
  const rows = {};
  const picture =
    "testsrc2=s=1280x720:r=30:d=6,eq=contrast=0.3,noise=alls=8:allf=t,drawbox=300:200:500:300:white:fill:enable='between(mod(t,1),0.49,0.6)'";
  const inputs = `-f lavfi -i ${picture} -f lavfi -i aevalsrc='between(mod(t,1),0.5,0.6)*sin(6000*t)/2':s=48000:d=6`;
  for (const [name, codecs] of Object.entries({
    'H.264': '-c:v libx264 -preset veryfast -b:v 5M',
    MJPEG: '-c:v mjpeg -q:v 6',
  })) {
    const piece = await makeMedia('piece.mkv', `${inputs} ${codecs} -c:a pcm_s16le`);
    const looped = (times) => makeMedia('looped.mkv', `-stream_loop ${times - 1} -i ${piece} -c copy`);
    const short = await analysed(await looped(5));
    const long = await analysed(await looped(50));
    const quick = { 'ratio %': atMost(150) };
    const flat = { 'peak MB': atMost(1.2 * short['peak MB'], '1.2 times that for 30 s') };
    rows[`${name}, 30 s`] = { ...short, targets: quick };
    rows[`${name}, 300 s`] = { ...long, targets: { ...quick, ...flat } };
    await cleanUp();
  }
  printTable('Analysing 720p30, beside decoding it with FFmpeg', rows);
}

export async function calibration() {
  const rows = {};
  for (const [name, delaysMs] of Object.entries({
    'none (baseline)': {},
    'after the audio sink': { audio: 180 },
    'after the video sink': { video: 180 },
  })) {
    const host = await delayedHost(delaysMs);
    const folder = temporaryFolder();
    const onNats = ['--nats', (await startBroker()).url];
    await startRelay([...host.relayArgs, ...onNats, '--mode', '1280x720@30']);
    await runFarcam(['calibrate', ...onNats, ...host.hostArgs, ...QUICK_STIMULUS, '--report-dir', folder]);
    const {
      median_skew_ms: found,
      confirmation,
      saved,
    } = JSON.parse(readFileSync(join(folder, 'output-delay-calibration.json')));
    const hiddenMs = (delaysMs.audio ?? 0) - (delaysMs.video ?? 0);
    rows[name] = {
      'measured ms': found,
      'error ms': found - hiddenMs,
      'confirmed ms': confirmation?.median_skew_ms,
      saved,
      targets: { 'error ms': within(5), 'confirmed ms': within(5), saved: exactly(true) },
    };
    await cleanUp();
  }
  printTable('Calibrating a hidden delay of 180 ms', rows);
}
