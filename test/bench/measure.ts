import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import sharp from 'sharp';
import { seeded } from '../simulator/virtual-time.js';

export const needPackages = (...names) =>
  execFileSync('bash', ['test/support/need-packages', ...names], { stdio: 'inherit' });

/** Resident memory in MB: now, the most so far, and the part of now that is mapped from files. */
export function memoryOf(pid) {
  const status = readFileSync(`/proc/${pid}/status`, 'utf8');
  const megabytes = (key) => (Number(new RegExp(`${key}:\\s+(\\d+)`).exec(status)[1]) * 1024) / 1e6;
  return { now: megabytes('VmRSS'), peak: megabytes('VmHWM'), files: megabytes('RssFile') };
}

/** Returns the way to read the share of one core, in percent, that all its threads have used since this call. */
export function cpuMeter(pid) {
  const ticks = () => {
    const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ').at(-1).split(' ');
    return Number(fields[11]) + Number(fields[12]);
  };
  const startTicks = ticks();
  const startMs = performance.now();
  // A tick is 10 ms.
  return () => ((ticks() - startTicks) * 1000) / (performance.now() - startMs);
}

/** Noise that compresses to about the size of a webcam's frames: 35 Mbit/s at 720p30, and twice that at 1080p30. */
export function webcamFrames(width, height) {
  const random = seeded(1);
  const raw = { width: width / 4, height: height / 4, channels: 3 };
  const frame = () =>
    sharp(
      Uint8Array.from({ length: 3 * raw.width * raw.height }, () => 88 + 80 * random()),
      { raw },
    )
      .resize(width, height)
      .jpeg({ quality: 72, optimiseCoding: false })
      .toBuffer();
  return Promise.all(Array.from({ length: 5 }, frame));
}

export const misses = [];

/** Records a target that was not met, and returns the word for the table. */
export function verdict(name, targets) {
  const missed = Object.keys(targets).filter((target) => !targets[target]);
  misses.push(...missed.map((target) => `${name}: ${target}`));
  return missed.length > 0 ? 'MISSED' : 'met';
}

export function printTable(title, rows) {
  const round = (value) => (typeof value === 'number' ? Math.round(value * 10) / 10 : value);
  const entries = Object.entries(rows).map(([name, row]) => [
    name,
    Object.fromEntries(Object.entries(row).map(([key, value]) => [key, round(value)])),
  ]);
  console.log(`\n${title}`);
  console.table(Object.fromEntries(entries));
}
