import { fstatSync, statSync } from 'node:fs';
import { Socket } from 'node:net';
import { openFifo, requireFifo } from '../media/fifo.js';
import { codeOf } from '../model/errors.js';
import type { AudioOutput, VideoOutput, WriteResult } from '../model/ports.js';

/**
 * Writes frames or sound to a FIFO, through any number of readers. Each write goes whole or not at
 * all, and nothing queues behind one that the reader has not yet taken.
 */
export class PipeOutput implements VideoOutput, AudioOutput {
  readonly blockUs = 5000;
  private end: { socket: Socket; inode: number } | undefined;

  constructor(private readonly path: string) {}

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
    if (this.end.socket.writableLength > 0) return 'busy';
    this.end.socket.write(data);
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
      return { socket, inode: fstatSync(fd).ino };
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
