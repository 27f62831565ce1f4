// Helpers for tests that run as root in the lab's guest.
import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { SystemSources } from '../../media/sources/system-sources.js';
import { systemClock } from '../../model/system-clock.js';
import { frameReader } from '../support/media/pipes.js';
import { output, start } from '../support/processes.js';
import { FLOOR, readPosition } from '../support/media/signal.js';
import { afterTest, tally, temporaryFolder, until } from '../support/suite.js';

if (!existsSync('/run/lab/job'))
  throw new Error('These tests load kernel modules. Run "npm run test:kernel".');
process.on('exit', () => console.log(`${tally.passed} passed, ${tally.failed} failed`));

export const sources = new SystemSources(systemClock);

/** Loads a module until the test ends. Its users may take a moment to let go. */
export async function load(module, ...options) {
  await output('modprobe', module, ...options);
  afterTest(() =>
    until(`${module} to unload`, () =>
      output('modprobe', '-r', module).then(
        () => true,
        () => false,
      ),
    ),
  );
}

/** Gathers what a source delivers. */
export function gather(source) {
  const gathered = { items: [], error: undefined };
  source.media$.subscribe({
    next: (item) => gathered.items.push(item),
    error: (error) => (gathered.error = error),
  });
  afterTest(() => source.close());
  return gathered;
}

/** Frames read by v4l2-ctl, which shares no code with Farcam. */
export async function grabFrames(device, count, ...options) {
  const file = `${temporaryFolder()}/frames`;
  await output(
    'v4l2-ctl',
    '-d',
    device,
    ...options,
    '--stream-mmap',
    '--stream-skip=1',
    `--stream-count=${count}`,
    `--stream-to=${file}`,
  );
  const frames = [];
  // A new reader's first frames from v4l2loopback can come with the size of the whole buffer.
  frameReader((frame) => frames.push(frame.subarray(frame.findIndex((byte) => byte !== 0))))(
    readFileSync(file),
  );
  return frames;
}

export const rawPcm = (rate = 48_000, channels = 2, format = 'S16_LE') => [
  '-q',
  '-t',
  'raw',
  '-f',
  format,
  '-r',
  rate,
  '-c',
  channels,
  '--buffer-time',
  500_000,
];

/** Starts arecord. `read` gives all that it has so far. */
export function record(device) {
  const file = `${temporaryFolder()}/sound`;
  const recorder = start('arecord', [...rawPcm(), '-D', device, file]);
  const read = () => {
    if (recorder.code !== undefined && !recorder.stopped)
      throw new Error(`arecord ended: ${recorder.stderr}`);
    return existsSync(file) ? readFileSync(file) : Buffer.alloc(0);
  };
  return { read, stop: () => ((recorder.stopped = true), recorder.stop('SIGKILL')) };
}

/** The position that each 10 ms of the test signal holds, where it holds one. */
export function positionsIn(pcm) {
  const values = new Int16Array(new Uint8Array(pcm.subarray(0, pcm.length & ~3)).buffer);
  const positions = [];
  for (let at = 0; at + 960 <= values.length; at += 960) {
    const position = values[at + 1] > FLOOR ? readPosition(values.subarray(at, at + 34)) : undefined;
    if (position !== undefined) positions.push(position);
  }
  return positions;
}

export function expectRising(values) {
  const fall = values.findIndex((value, at) => at > 0 && !(value > values[at - 1]));
  assert.ok(values.length > 1 && fall < 0, `out of order: ${values.slice(Math.max(0, fall - 4), fall + 6)}`);
}

/** The descriptors and device mappings that a process holds. */
export const heldBy = (pid) => ({
  descriptors: readdirSync(`/proc/${pid}/fd`).length,
  mappings: readFileSync(`/proc/${pid}/maps`, 'utf8').match(/\/dev\/(video|snd)/g)?.length ?? 0,
});
