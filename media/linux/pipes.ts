import { CONSTANTS as C } from './abi.js';
import { libc } from './libc.js';

/** The most that Linux gives without privileges, by default. */
const PIPE_BYTES = 1 << 20;

/** Lets a whole frame cross in one write. With the usual 64 kB, both ends wake for every piece. */
export function widenPipe(fd: number): void {
  libc.fcntl(fd, C.F_SETPIPE_SZ, PIPE_BYTES);
}

const count = Buffer.alloc(4);

export const unreadBytes = (fd: number): number =>
  libc.ioctl(fd, C.FIONREAD, count) < 0 ? 0 : count.readInt32LE();
