// A camera and a microphone outside the browser, whose every frame and sample says when it was captured.
import { spawn } from 'node:child_process';
import { appendFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { needPackages } from '../support/need-packages.js';
import { ffmpeg } from '../support/media/ffmpeg.js';
import { NOISE_SAMPLES, noiseSound, placeInNoise, WINDOW } from '../support/media/marks.js';
import { nowUs } from '../support/media/pipes.js';
import { output } from '../support/processes.js';
import { startPulseAudio } from '../support/servers/pulse-audio.js';
import { afterTest, temporaryFolder, until } from '../support/suite.js';

const FOOTAGE = '/usr/share/forensics-samples/original-files/movie1/VID_20191220_170832.mp4';
const WIDTH = 1280;
const HEIGHT = 720;
const PIXELS = WIDTH * HEIGHT;
const PCM = ['--raw', '--format=s16le', '--rate=48000', '--channels=2'];

/** The mark that `markOf` reads, in I420. */
function mark(frame, id) {
  const rows = HEIGHT / 12;
  for (let block = 0; block < 10; block++) {
    const lit = block === 0 || (block > 1 && (id >> (block - 2)) & 1);
    frame.fill(lit ? 235 : 16, (block * WIDTH) / 10, ((block + 1) * WIDTH) / 10);
  }
  for (let row = 1; row < rows; row++) frame.copyWithin(row * WIDTH, 0, WIDTH);
  for (const plane of [PIXELS, 1.25 * PIXELS]) frame.fill(128, plane, plane + (rows * WIDTH) / 4);
  return frame;
}

/** A hand-held phone video, forwards and backwards, since a flat picture costs an encoder nothing. */
async function makeCamera() {
  needPackages('gcc', 'libc6-dev', 'forensics-samples-files');
  const folder = temporaryFolder();
  const library = join(folder, 'camera.so');
  await output(
    'gcc',
    '-shared',
    '-fPIC',
    '-O1',
    '-U_FORTIFY_SOURCE',
    '-o',
    library,
    'test/web/v4l2-camera.c',
  );
  const raw = await ffmpeg(
    `-i ${FOOTAGE} -an -vsync 0 -vf scale=${WIDTH}:${HEIGHT} -pix_fmt yuv420p -f rawvideo -`,
  );
  const bytes = 1.5 * PIXELS;
  const forwards = Array.from({ length: raw.length / bytes }, (_, at) =>
    raw.subarray(at * bytes, (at + 1) * bytes),
  );
  const frames = [...forwards, ...forwards.slice(1, -1).reverse()];
  frames.forEach((frame, id) => appendFileSync(join(folder, 'frames'), mark(frame, id)));
  writeFileSync(join(folder, 'video0'), '');
  return { count: frames.length, env: { LD_PRELOAD: library, CAMERA_FOLDER: folder } };
}

function startTool(command, args, env) {
  const child = spawn(command, [...PCM, ...args], { env, stdio: ['pipe', 'pipe', 'ignore'] });
  child.stdin.on('error', () => {});
  afterTest(() => child.kill('SIGKILL'));
  return child;
}

/** Plays the marked noise to the microphone. Returns the way to ask when its first sample was last captured. */
async function startNoise(env) {
  const noise = noiseSound(0, NOISE_SAMPLES);
  const endless = new Readable({ read: () => endless.push(noise) });
  endless.pipe(startTool('pacat', ['--device=room', '--latency-msec=1000'], env).stdin);
  // A second listener shows when the sound can be had. The quickest of its reads counts.
  const reads = [];
  startTool('parec', ['--device=microphone', '--latency-msec=10'], env).stdout.on('data', (pcm) => {
    if (reads.push({ pcm, atUs: nowUs() }) > 200) reads.shift();
  });
  await until('the noise', () => reads.length === 200 && reads[0].pcm.some(Boolean));
  return () => {
    const bytes = Buffer.concat(reads.map(({ pcm }) => pcm));
    const mono = Float32Array.from({ length: WINDOW }, (_, at) => bytes.readInt16LE(4 * at));
    let place = placeInNoise(mono, 0, placeInNoise(mono, 0));
    return Math.min(...reads.map(({ pcm, atUs }) => atUs - (place += pcm.length / 4) / 0.048));
  };
}

/** `env` gives both devices to a browser. `tell` lets a `MarkedRig` know when they capture what. */
export async function startMarkedDevices() {
  const camera = await makeCamera();
  const sound = await startPulseAudio();
  const noiseStartUs = await startNoise(sound);
  return {
    env: { ...sound, ...camera.env },
    tell(rig) {
      const monotonicUs = Number(process.hrtime.bigint() / 1000n);
      const roundUs = (camera.count * 1e6) / 30;
      const firstUs = nowUs() - (monotonicUs % roundUs) - roundUs;
      rig.jpegs = Array.from({ length: camera.count }, () => []);
      rig.fedUs = Array.from({ length: 9000 }, (_, id) => firstUs + (id * 1e6) / 30);
      rig.startUs = noiseStartUs();
    },
  };
}
