// Farcam and GStreamer between the same pipes.
import { closeSync, openSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { widenPipe } from '../../../media/linux/pipes.js';
import { MarkedRig } from '../../support/media/marked-rig.js';
import { nowUs } from '../../support/media/pipes.js';
import { needPackages } from '../../support/need-packages.js';
import { runFarcam, start, startRelay, startSender } from '../../support/processes.js';
import { temporaryFolder } from '../../support/suite.js';
import { keepLog } from './logs.js';
import { cpuMeter, memoryOf } from './meters.js';
import { options } from './options.js';

/** A home router's queue. */
export const HOME_QUEUE_MS = 250;

const HERE = { address: '127.0.0.1', run: start };

/** On loopback, or across a network of the lab. */
export async function startFarcam({ size, jpegs }, senderArgs = [], network = undefined) {
  const rig = await MarkedRig.create();
  const home = temporaryFolder();
  const hosts = network ?? { client: HERE, relay: HERE };
  const paired = network ? ['--credential', 'bench.farcam.json'] : [];
  await runFarcam(['pair', 'bench'], { home });
  const relay = await startRelay(
    [
      ...rig.relayArgs,
      '--mode',
      `${size.width}x${size.height}@30`,
      '--listen',
      `${hosts.relay.address}:0`,
      ...options.relayArgs,
    ],
    { home, run: hosts.relay.run },
  );
  const sender = startSender(relay, [...rig.senderArgs, ...paired, ...senderArgs, ...options.senderArgs], {
    home,
    run: hosts.client.run,
  });
  for (const [end, running] of Object.entries({ relay, sender }))
    keepLog(`${end} ${running.pid}.log`, () => running.stderr);
  await rig.feed(jpegs);
  await rig.flows();
  return { rig, relay, sender };
}

/** RTP/JPEG and L16 over UDP, with pipes and socket buffers that hold whole frames. */
export async function startGstreamer({ jpegs }, latencyMs) {
  needPackages(
    'gstreamer1.0-tools',
    'gstreamer1.0-plugins-base',
    'gstreamer1.0-plugins-good',
    'gstreamer1.0-plugins-bad',
  );
  const rig = await MarkedRig.create();
  const { camera, mic, video, audio } = rig.paths;
  const host = HERE.address;
  const port = 20_000 + 2 * (process.pid % 5000);
  const launch = (redirects, pipeline) =>
    start('sh', ['-c', `exec gst-launch-1.0 -q "$@" ${redirects}`, 'sh', ...pipeline.split(/\s+/)]);
  const receive = (at, caps) =>
    `udpsrc address=${host} port=${at} buffer-size=8000000 caps=application/x-rtp,${caps} ! rtpjitterbuffer latency=${latencyMs}`;
  const send = (at) => `udpsink host=${host} port=${at} buffer-size=8000000 sync=false async=false`;
  const relay = launch(
    `3>${video} 4>${audio}`,
    `${receive(port, 'media=video,encoding-name=JPEG,clock-rate=90000,payload=26')} ! rtpjpegdepay ! fdsink fd=3 sync=true async=false processing-deadline=0
     ${receive(port + 1, 'media=audio,encoding-name=L16,clock-rate=48000,channels=2,payload=96')} ! rtpL16depay ! audioconvert
     ! audio/x-raw,format=S16LE ! fdsink fd=4 sync=true async=false processing-deadline=0`,
  );
  await sleep(1000);
  const sender = launch(
    `3<>${camera} 4<>${mic}`,
    `fdsrc fd=3 blocksize=1048576 do-timestamp=true ! image/jpeg,framerate=30/1 ! jpegparse ! rtpjpegpay ! ${send(port)}
     fdsrc fd=4 blocksize=1920 do-timestamp=true ! audio/x-raw,format=S16LE,rate=48000,channels=2,layout=interleaved
     ! audioconvert ! rtpL16pay mtu=1000 max-ptime=5000000 ! ${send(port + 1)}`,
  );
  await sleep(1000);
  for (const path of [camera, video]) {
    const fd = openSync(path, 'r+');
    widenPipe(fd);
    closeSync(fd);
  }
  await rig.feed(jpegs);
  return { rig, relay, sender };
}

/** Watches for a while, and returns the way to judge that stretch once nothing is being timed any more. */
export async function watch({ rig, relay, sender }, seconds) {
  const fromUs = nowUs();
  const cpu = [cpuMeter(sender.pid), cpuMeter(relay.pid)];
  await sleep(seconds * 1000);
  const toUs = nowUs();
  const costs = { 'client CPU %': cpu[0](), 'relay CPU %': cpu[1](), 'relay MB': memoryOf(relay.pid).peak };
  return async () => {
    rig.stop();
    await Promise.all([sender.stop('SIGKILL'), relay.stop('SIGKILL')]);
    return { ...(await rig.between(fromUs, toUs)), ...costs };
  };
}
