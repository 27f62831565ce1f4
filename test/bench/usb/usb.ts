// A relay in the kernel lab, judged on the host's side of the emulated USB bus.
import { readFileSync, writeFileSync } from 'node:fs';
import { buildSync } from 'esbuild';
import { percentile } from '../../../model/basics/numbers.js';
import { Judge } from '../../support/media/judge.js';
import { webcamFrames } from '../../support/media/marked-footage.js';
import { output } from '../../support/processes.js';
import { cleanUp, temporaryFolder } from '../../support/suite.js';
import { printTable } from '../harness/tables.js';
import { atLeast } from '../harness/targets.js';

const GUEST = '.cache/kernel/usb-guest.js';
const KERNELS = ['6.12', 'newest'];
/** Emulation is slowest while the relay's code is still being compiled. */
const WARM_UP_S = 30;
const MEASURED_S = 30;
const BLOCK_BYTES = 240 * 4;
const MICROFRAME_MS = 0.125;

/** Shows a judge what the host saw, in order. */
function replay({ startUs, times, planned }, pcm) {
  const judge = new Judge();
  judge.soundTimeUs = (position) => startUs + position / 0.048;
  judge.frameTimesUs = Array.from(
    { length: 30 * (WARM_UP_S + MEASURED_S + 5) },
    (_, id) => startUs + (id * 1e6) / 30,
  );
  const lines = times.trim().split('\n');
  let blocks = 0;
  const events = lines
    .map((line) => line.split(' '))
    .map(([kind, atUs, value]) => ({ kind, atUs: Number(atUs), value: kind === 'sound' ? blocks++ : value }))
    .sort((a, b) => a.atUs - b.atUs);
  for (const { kind, atUs, value } of events) {
    if (kind === 'frame') judge.picture(Buffer.from(value, 'hex'), atUs);
    if (kind === 'sound')
      judge.sound(new Uint8Array(pcm.subarray(value * BLOCK_BYTES, (value + 1) * BLOCK_BYTES)), atUs);
  }
  const toUs = events.at(-1).atUs;
  const fromUs = toUs - MEASURED_S * 1e6;
  const wakes = events.filter(({ kind, atUs }) => kind === 'wake' && atUs > fromUs);
  const frames = judge.frames.filter(
    ({ id, atUs, skewMs }) => atUs > fromUs && planned[id] && skewMs !== undefined,
  );
  const medianMs = (read) =>
    percentile(
      frames.map((frame) => read(frame, ...planned[frame.id]) / 1000),
      0.5,
    );
  return {
    ...judge.between(fromUs, toUs),
    lateMs: wakes.map(({ value }) => value / 1000),
    // Where the skew comes from, each against the due time.
    lateness: {
      'frame written late ms': medianMs((_, dueUs, reckonedUs) => reckonedUs - dueUs),
      'frame read late ms': medianMs(({ atUs }, dueUs) => atUs - dueUs),
      'sound read late ms': medianMs(({ atUs, skewMs }, dueUs) => atUs + 1000 * skewMs - dueUs),
    },
  };
}

async function callThrough(kernel, jpeg) {
  const folder = temporaryFolder();
  await output('bash', 'test/kernel/need-lab', kernel);
  await output(
    'gcc-12',
    '-O2',
    '-o',
    `${folder}/usb-host`,
    'test/bench/usb/usb-host.c',
    '-lasound',
    '-lpthread',
  );
  writeFileSync(`${folder}/frame.jpg`, jpeg);
  const lab = ['env', `KERNEL_LAB_KERNEL=${kernel}`, `KERNEL_LAB_OUT=${folder}`, 'test/kernel/lab/run'];
  await output(...lab, 'node', GUEST, folder, WARM_UP_S, MEASURED_S);
  const measured = JSON.parse(readFileSync(`${folder}/seen.json`, 'utf8'));
  const seen = replay(measured, readFileSync(`${folder}/sound`));
  const fps = seen.frames / MEASURED_S;
  return {
    'frames a second': fps,
    'ms on the bus': (MICROFRAME_MS * measured.microframes) / measured.frames,
    'median skew ms': seen.medianSkewMs,
    'p95 skew ms': seen.p95SkewMs,
    'sound gaps': seen.gaps,
    ...seen.lateness,
    'p95 wake-up ms': percentile(seen.lateMs, 0.95),
    targets: { 'frames a second': atLeast(29) },
  };
}

export async function usb() {
  const [jpeg] = await webcamFrames(1280, 720);
  const bundling = { bundle: true, packages: 'external', platform: 'node', target: 'node20', format: 'esm' };
  buildSync({ ...bundling, entryPoints: ['test/bench/usb/usb-guest.ts'], outfile: GUEST });
  const rows = {};
  for (const kernel of process.env.KERNEL_LAB_KERNEL?.split(' ') ?? KERNELS)
    rows[kernel] = await callThrough(kernel, jpeg).finally(cleanUp);
  printTable(`720p30 at ${Math.round(jpeg.length / 1000)} kB a frame, as the USB host sees it`, rows);
}
