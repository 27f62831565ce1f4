import { readFileSync } from 'node:fs';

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
