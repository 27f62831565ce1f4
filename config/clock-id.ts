import { createHash } from 'node:crypto';
import { hostname } from 'node:os';
import { attribute } from './sysfs.js';

/** The same for processes that read one monotonic clock: one boot of one computer, in one time namespace. */
export const clockId = (): string =>
  createHash('sha256')
    .update(
      `${attribute('/proc/sys/kernel/random/boot_id') || hostname()} ${attribute('/proc/self/timens_offsets')}`,
    )
    .digest('hex')
    .slice(0, 12);
