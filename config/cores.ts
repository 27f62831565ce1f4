// How much processor time this process may use. Node 20 counts the cores that it may run on, but knows of no quota.
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { attribute } from './sysfs.js';

/** In cores. Version 2 of cgroups writes "max" for none, and version 1 writes -1. */
function quotaIn(folder: string): number {
  const [quotaUs, periodUs] = (
    attribute(`${folder}/cpu.max`) ||
    `${attribute(`${folder}/cpu.cfs_quota_us`)} ${attribute(`${folder}/cpu.cfs_period_us`)}`
  ).split(' ');
  const cores = Number(quotaUs) / Number(periodUs);
  return cores > 0 ? cores : Infinity;
}

/** The lowest quota of this process's cgroup and of those above it, in cores. Infinity if there is none. */
export function cpuQuota(root = '/'): number {
  const folders = attribute(join(root, 'proc/self/cgroup'))
    .split('\n')
    .flatMap((line) => {
      const [, controllers, path] = /^\d+:([^:]*):(.*)$/.exec(line) ?? [];
      if (path === undefined || (controllers && !controllers.split(',').includes('cpu'))) return [];
      const names = path.split('/');
      const mount = join(root, 'sys/fs/cgroup', controllers ? 'cpu' : '');
      return names.map((_, depth) => join(mount, ...names.slice(0, depth + 1)));
    });
  return Math.min(...folders.map(quotaIn));
}

export const usableCores = (): number => Math.min(availableParallelism(), cpuQuota());
