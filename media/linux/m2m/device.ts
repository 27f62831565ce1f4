/**
 * One open V4L2 memory-to-memory node, whose every request runs on the thread pool and has a deadline.
 * On a Raspberry Pi even queueing a buffer is a message to the firmware, which may never be answered.
 *
 * Rejected: waiting with `watch`. Polling such a node takes the driver's lock, so one that hangs would
 * also stop the wait on the USB camera.
 */
import { close, constants, open } from 'node:fs';
import { promisify } from 'node:util';
import koffi from 'koffi';
import { FarcamError } from '../../../model/errors.js';
import type { Request } from '../abi.js';
import { libc, mapShared, offLoop, slowIoctl, SystemError, type Mapping } from '../libc.js';
import { Struct } from '../struct.js';

export interface Deadlines {
  /** For the device to finish a frame. The kernel times this, so a busy process does not use it up. */
  frameMs: number;
  /** For a system call to return, which includes its wait for a thread. */
  callMs: number;
}

/** Far beyond what a working device needs, since missing one ends its use. */
export const DEADLINES: Deadlines = { frameMs: 500, callMs: 2000 };

export class M2mDevice {
  private readonly mappings: Mapping[] = [];
  /** System calls that have not returned, even those past their deadline. */
  private readonly calls = new Set<Promise<unknown>>();
  private readonly opening: Promise<number>;
  private closing: Promise<void> | undefined;

  /** A failure to open is reported by the first request. */
  constructor(
    readonly path: string,
    private readonly deadlines = DEADLINES,
  ) {
    this.opening = promisify(open)(path, constants.O_RDWR | constants.O_NONBLOCK);
    this.opening.catch(() => {});
  }

  ioctl<T extends { bytes: Buffer }>(request: Request, argument: T): Promise<T> {
    return this.call(request, this.deadlines.callMs, (fd) => slowIoctl(fd, request, argument));
  }

  /** Waits for one of poll's `events`, or for an error, which the next request then names. */
  async wait(events: number): Promise<void> {
    const { frameMs, callMs } = this.deadlines;
    const errnoIfFailed = (result: number): number => (result < 0 ? -koffi.errno() : result);
    const ready = await this.call('poll', frameMs + callMs, (fd) =>
      offLoop(libc.poll, [new Struct('pollfd', { fd, events }).bytes, 1, frameMs], errnoIfFailed),
    );
    if (-ready === koffi.os.errno.EINTR) return this.wait(events);
    if (ready < 0) throw new SystemError('poll', -ready);
    if (ready === 0) throw new FarcamError(`It did not finish a frame in ${frameMs} ms.`);
  }

  /** The result gives the buffer's memory, or throws once that is gone. Do not keep the memory across an `await`. */
  async map(offset: number, length: number): Promise<() => Buffer> {
    const fd = await this.opening;
    this.requireOpen();
    const mapping = mapShared(fd, offset, length);
    this.mappings.push(mapping);
    return () => {
      this.requireOpen();
      return mapping.bytes;
    };
  }

  /** Never rejects, but takes as long as a hung driver does. The kernel stops the streams and frees the buffers. */
  close(): Promise<void> {
    return (this.closing ??= this.release().catch(() => {}));
  }

  private async release(): Promise<void> {
    // Before the descriptor, so that the driver's slow clean-up falls to `close`, on the thread pool.
    for (const mapping of this.mappings.splice(0)) mapping.unmap();
    // A call that still waits for a thread would otherwise reach whatever gets this descriptor next.
    await Promise.allSettled(this.calls);
    await promisify(close)(await this.opening);
  }

  private async call<T>(what: string, limitMs: number, start: (fd: number) => Promise<T>): Promise<T> {
    this.requireOpen();
    const call = this.opening.then(start).finally(() => this.calls.delete(call));
    this.calls.add(call);
    let timer: NodeJS.Timeout | undefined;
    const late = new Promise<never>((_, reject) => {
      const giveUp = (): void => reject(new FarcamError(`${what} did not return in ${limitMs} ms.`));
      // After a stall of this process timers run first, so an answer that is already there gets its turn.
      timer = setTimeout(() => setImmediate(giveUp), limitMs);
    });
    try {
      return await Promise.race([call, late]);
    } finally {
      clearTimeout(timer);
    }
  }

  private requireOpen(): void {
    if (this.closing) throw new FarcamError(`${this.path} is closed.`);
  }
}
