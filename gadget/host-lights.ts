// The lights that a host sets on a keyboard: one byte, whose second bit is Caps Lock.
import { readSync } from 'node:fs';
import { attempt } from '../model/errors.js';

const CAPS_LOCK = 0x02;
/** The kernel gives one report a read, and queues only a few. */
const MAX_READS = 16;
const reports = Buffer.alloc(4096);

/**
 * The newest of the reports that wait at `fd`, which must not block. Undefined if none does.
 * The gadget keeps the host's last report until it is read, so asking when the light is needed misses nothing.
 */
export function readCapsLock(fd: number): boolean | undefined {
  let lit: boolean | undefined;
  for (let reads = 0; reads < MAX_READS; reads++) {
    const length = attempt(() => readSync(fd, reports));
    if (!length) break;
    lit = (reports[length - 1]! & CAPS_LOCK) !== 0;
  }
  return lit;
}
