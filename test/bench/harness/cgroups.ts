// Control groups of either version. They need root, and are removed when the benchmark ends.
import { existsSync, mkdirSync, readFileSync, rmdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { start } from '../../support/processes.js';
import { afterTest } from '../../support/suite.js';

const ROOT = '/sys/fs/cgroup';
const PERIOD_US = 10_000;

/** Make it before the programs that it is to hold, so that they have ended when it is removed. */
export function cpuGroup() {
  const v1 = existsSync(join(ROOT, 'cpu/cpu.cfs_quota_us'));
  const group = join(ROOT, v1 ? 'cpu' : '', `farcam-bench-${process.pid}`);
  const write = (file, value) => writeFileSync(join(group, file), `${value}`);
  if (!v1) writeFileSync(join(ROOT, 'cgroup.subtree_control'), '+cpu');
  mkdirSync(group);
  afterTest(() => rmdirSync(group));
  if (v1) write('cpu.cfs_period_us', PERIOD_US);
  // The group stands for a computer of its own, so only its quota holds it up, and not the caller beside it.
  if (v1) write('cpu.shares', 102_400);
  else write('cpu.weight', 10_000);
  return {
    run: (command, args, options) =>
      start('sh', ['-c', 'echo $$ >"$0/cgroup.procs" && exec "$@"', group, command, ...args], options),
    /** All threads together get this share of one core in each period. */
    limit(cores) {
      const quotaUs = Math.round(cores * PERIOD_US);
      if (v1) write('cpu.cfs_quota_us', quotaUs);
      else write('cpu.max', `${quotaUs} ${PERIOD_US}`);
    },
    throttledPeriods: () =>
      Number(/nr_throttled (\d+)/.exec(readFileSync(join(group, 'cpu.stat'), 'utf8'))[1]),
  };
}
