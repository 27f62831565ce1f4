import { fstatSync, statSync, writeSync } from 'node:fs';
import { Socket } from 'node:net';
import { openFifo, requireFifo, type PipeTuning } from '../media/fifo.js';
import { codeOf } from '../model/errors.js';
import type { AudioOutput, VideoOutput, WriteResult } from '../model/ports.js';

const MAX_UNREAD_FRAMES = 4;
export const MAX_PIPE_BLOCK_US = 10_000;

/**
 * Returns how many bytes the pipe took, or undefined if its reader has left. A stream's write costs twice as much,
 * so it is only for the rest.
 */
function writeNow(fd: number, data: Uint8Array): number | undefined {
  try {
    return writeSync(fd, data);
  } catch (error) {
    return codeOf(error) === 'EPIPE' ? undefined : 0;
  }
}

/**
 * Writes frames or sound to a FIFO, through any number of readers. Each write goes whole or not at
 * all, and a reader that falls behind misses some instead of getting a backlog.
 */
export class PipeOutput implements VideoOutput, AudioOutput {
  readonly blockUs = 5000;
  readonly maxBlockUs = MAX_PIPE_BLOCK_US;
  private lastBytes = Infinity;
  private end: { socket: Socket; fd: number; inode: number } | undefined;

  /** `tuning` is for frames. Sound fits the usual pipe, which holds a third of a second. */
  constructor(
    private readonly path: string,
    private readonly tuning?: PipeTuning,
    /** With `tuning`, no more writes than this wait for the reader. */
    private readonly maxUnread = MAX_UNREAD_FRAMES,
  ) {}

  /** A pipe that is still the same stays open, since closing it would end its reader. */
  open(): Promise<void> {
    return Promise.resolve().then(() => {
      requireFifo(this.path);
      if (this.end?.inode !== statSync(this.path).ino) this.disconnect();
    });
  }

  position(): undefined {
    return undefined;
  }

  write(data: Uint8Array): WriteResult {
    if (!this.end || this.end.socket.destroyed) this.end = this.connect();
    if (!this.end) return 'no-reader';
    const unread = this.tuning?.unreadBytes(this.end.fd) ?? 0;
    if (this.end.socket.writableLength > 0 || unread >= this.maxUnread * this.lastBytes) return 'busy';
    this.lastBytes = data.length;
    const written = writeNow(this.end.fd, data);
    if (written === undefined) {
      this.disconnect();
      return 'no-reader';
    }
    if (written < data.length) this.end.socket.write(data.subarray(written));
    return 'written';
  }

  close(): Promise<void> {
    this.disconnect();
    return Promise.resolve();
  }

  private connect(): PipeOutput['end'] {
    requireFifo(this.path);
    try {
      const fd = openFifo(this.path, 'write');
      // The only error is that the reader left, and the next write looks for another.
      const socket = new Socket({ fd, readable: false }).on('error', () => {});
      this.tuning?.widenPipe(fd);
      return { socket, fd, inode: fstatSync(fd).ino };
    } catch (error) {
      if (codeOf(error) === 'ENXIO') return undefined;
      throw error;
    }
  }

  private disconnect(): void {
    this.end?.socket.destroy();
    this.end = undefined;
  }
}
