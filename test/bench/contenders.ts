// Farcam and GStreamer between the same pipes, on the same hosts.
import { closeSync, openSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import sharp from 'sharp';
import { widenPipe } from '../../media/linux/pipes.js';
import { ffmpeg } from '../support/media/ffmpeg.js';
import { MarkedRig } from '../support/media/marked-rig.js';
import { markedJpeg } from '../support/media/marks.js';
import { nowUs } from '../support/media/pipes.js';
import { runFarcam, startRelay, startSender } from '../support/processes.js';
import { temporaryFolder } from '../support/suite.js';
import { LOOPBACK } from './hosts.js';
import { cpuMeter, memoryOf, needPackages, webcamFrames } from './measure.js';
import { keepLog } from './webrtc/logs.js';
import { options } from './webrtc/options.js';

const SAMPLES = '/usr/share/forensics-samples/original-files';

export async function markedNoise(size, count = 64) {
  const noise = await webcamFrames(size.width, size.height);
  const marked = async (_, id) =>
    markedJpeg(
      await sharp(noise[id % noise.length])
        .raw()
        .toBuffer(),
      size,
      id,
      72,
    );
  return { size, jpegs: await Promise.all(Array.from({ length: count }, marked)) };
}

/** A hand-held phone video from Debian's forensics-samples-files, forwards and backwards, at 720p. */
export async function markedFootage(quality = 95, filters = 'null') {
  // The package recommends the JPEG library, so a relay that decodes this footage is measured with it.
  needPackages('forensics-samples-files', 'libturbojpeg0');
  const size = { width: 1280, height: 720 };
  const raw = await ffmpeg(
    `-i ${SAMPLES}/movie1/VID_20191220_170832.mp4 -an -vsync 0 -vf scale=1280:720,${filters} -pix_fmt rgb24 -f rawvideo -`,
  );
  const bytes = 3 * size.width * size.height;
  const forwards = Array.from({ length: raw.length / bytes }, (_, at) =>
    raw.subarray(at * bytes, (at + 1) * bytes),
  );
  const frames = [...forwards, ...forwards.slice(1, -1).reverse()];
  return {
    size,
    jpegs: await Promise.all(frames.map((rgb, id) => markedJpeg(Buffer.from(rgb), size, id, quality))),
  };
}

export async function startFarcam({ size, jpegs }, senderArgs = [], hosts = LOOPBACK) {
  const rig = await MarkedRig.create();
  const home = temporaryFolder();
  const paired = hosts === LOOPBACK ? [] : ['--credential', 'bench.farcam.json'];
  await runFarcam(['pair', 'bench'], { home });
  const relay = await startRelay(
    [
      ...rig.relayArgs,
      '--mode',
      `${size.width}x${size.height}@30`,
      '--listen',
      `${hosts.relayAddress}:0`,
      ...options.relayArgs,
    ],
    { home, run: hosts.onRelay },
  );
  const sender = startSender(relay, [...rig.senderArgs, ...paired, ...senderArgs, ...options.senderArgs], {
    home,
    run: hosts.onClient,
  });
  for (const [end, running] of Object.entries({ relay, sender }))
    keepLog(`${end} ${running.pid}.log`, () => running.stderr);
  await rig.feed(jpegs);
  await rig.flows();
  return { rig, relay, sender };
}

/** RTP/JPEG and L16 over UDP, with pipes and socket buffers that hold whole frames. */
export async function startGstreamer({ jpegs }, latencyMs, hosts = LOOPBACK) {
  needPackages(
    'gstreamer1.0-tools',
    'gstreamer1.0-plugins-base',
    'gstreamer1.0-plugins-good',
    'gstreamer1.0-plugins-bad',
  );
  const rig = await MarkedRig.create();
  const { camera, mic, video, audio } = rig.paths;
  const host = hosts.relayAddress;
  const port = 20_000 + 2 * (process.pid % 5000);
  const launch = (run, redirects, pipeline) =>
    run('sh', ['-c', `exec gst-launch-1.0 -q "$@" ${redirects}`, 'sh', ...pipeline.split(/\s+/)]);
  const receive = (at, caps) =>
    `udpsrc address=${host} port=${at} buffer-size=8000000 caps=application/x-rtp,${caps} ! rtpjitterbuffer latency=${latencyMs}`;
  const send = (at) => `udpsink host=${host} port=${at} buffer-size=8000000 sync=false async=false`;
  const relay = launch(
    hosts.onRelay,
    `3>${video} 4>${audio}`,
    `${receive(port, 'media=video,encoding-name=JPEG,clock-rate=90000,payload=26')} ! rtpjpegdepay ! fdsink fd=3 sync=true async=false processing-deadline=0
     ${receive(port + 1, 'media=audio,encoding-name=L16,clock-rate=48000,channels=2,payload=96')} ! rtpL16depay ! audioconvert
     ! audio/x-raw,format=S16LE ! fdsink fd=4 sync=true async=false processing-deadline=0`,
  );
  await sleep(1000);
  const sender = launch(
    hosts.onClient,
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
