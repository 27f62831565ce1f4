import { closeSync, constants, openSync, readSync } from 'node:fs';
import { codeOf } from '../../model/errors.js';

function drain(fd: number): string[] {
  const record = Buffer.alloc(8192);
  const lines: string[] = [];
  for (;;) {
    try {
      const [, level = '', text = ''] =
        /^(\d+),[^;]*;(.*)/.exec(record.toString('utf8', 0, readSync(fd, record))) ?? [];
      // Levels up to 4 are warnings and worse, and up to 6 are where drivers say what they lacked.
      if (Number(level) % 8 <= 6) lines.push(text);
    } catch (error) {
      // EPIPE means that older records were overwritten, and reading goes on after them.
      if (codeOf(error) !== 'EPIPE') return lines;
    }
  }
}

/** Returns a function to get, once, what the kernel has logged since this call. Nothing, without permission. */
export function followKernelLog(): () => string[] {
  let fd: number;
  try {
    fd = openSync('/dev/kmsg', constants.O_RDONLY | constants.O_NONBLOCK);
  } catch {
    return () => [];
  }
  drain(fd);
  return () => {
    const lines = drain(fd);
    closeSync(fd);
    return lines;
  };
}
