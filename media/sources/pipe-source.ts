import { Socket } from 'node:net';
import { Subject } from 'rxjs';
import type { Clock } from '../../model/clock.js';
import { BYTES_PER_SAMPLE, pcmDurationUs, type Picture, type Sound } from '../../model/media.js';
import { concatBytes } from '../bytes.js';
import { openFifo, requireFifo, type PipeTuning } from '../fifo.js';
import { JpegSplitter } from '../jpeg/jpeg-splitter.js';

/** Makes the reader of one writer's bytes. Each chunk is valid only during the call. */
type Parser<T> = (deliver: (item: T) => void) => (chunk: Uint8Array) => void;

/**
 * Reads a FIFO through any number of writers. It reads whether or not anybody listens, so that a
 * paused camera neither blocks its writer nor comes back to a backlog that would be stamped as fresh.
 */
export class PipeSource<T> {
  readonly media$ = new Subject<T>();
  private readonly chunk = Buffer.allocUnsafeSlow(1 << 20);
  private socket: Socket;

  constructor(
    private readonly path: string,
    private readonly parser: Parser<T>,
    private readonly tuning?: PipeTuning,
  ) {
    this.socket = this.connect();
  }

  get broken(): boolean {
    return this.media$.hasError;
  }

  close(): void {
    this.socket.destroy();
  }

  private connect(): Socket {
    requireFifo(this.path);
    const parse = this.parser((item) => this.media$.next(item));
    const callback = (length: number): boolean => {
      parse(this.chunk.subarray(0, length));
      return true;
    };
    const options = {
      fd: openFifo(this.path, 'read'),
      writable: false,
      onread: { buffer: this.chunk, callback },
    };
    this.tuning?.widenPipe(options.fd);
    const socket = new Socket(options);
    socket.on('error', (error) => this.media$.error(error));
    // The old end is still open here, so a new writer never finds the pipe without a reader.
    socket.on('end', () => {
      try {
        this.socket = this.connect();
      } catch (error) {
        this.media$.error(error);
      }
      socket.destroy();
    });
    return socket;
  }
}

export function pipeCamera(path: string, clock: Clock, tuning: PipeTuning | undefined): PipeSource<Picture> {
  const parser: Parser<Picture> = (deliver) => {
    const splitter = new JpegSplitter((data) =>
      deliver({ format: 'mjpeg', data, capturedUs: clock.nowUs() }),
    );
    return (chunk) => splitter.push(chunk);
  };
  return new PipeSource(path, parser, tuning);
}

export const pipeMicrophone = (path: string, clock: Clock): PipeSource<Sound> =>
  new PipeSource<Sound>(path, (deliver) => {
    let partial: Uint8Array = new Uint8Array(0);
    return (chunk) => {
      const bytes = concatBytes([partial, chunk]);
      const data = bytes.subarray(0, bytes.length - (bytes.length % BYTES_PER_SAMPLE));
      partial = bytes.subarray(data.length);
      if (data.length > 0) deliver({ data, capturedUs: clock.nowUs() - pcmDurationUs(data) });
    };
  });
