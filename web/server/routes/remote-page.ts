import type { WebSocket } from 'ws';
import { readClock, type ClockReading } from '../../../actors/probes/rig.js';
import { pause } from '../../../model/clock.js';
import { FarcamError } from '../../../model/errors.js';
import type { Surroundings } from '../../../model/ports.js';
import { parseObject } from '../http/socket-routes.js';
import type { WebServer } from '../http/web-server.js';

const OPEN_MS = 300_000;
const POLL_MS = 100;
/** A part of a recording, after the browser has been held up for many seconds. */
const MAX_UPLOAD_PART_BYTES = 32 << 20;

/** A page in somebody's browser that does what it is asked. One tab has the job at a time. */
export class RemotePage {
  /** Takes what the page uploads. */
  onData: ((bytes: Buffer) => void) | undefined;
  private socket: WebSocket | undefined;
  private asked = 0;

  constructor(
    private readonly surroundings: Surroundings,
    private readonly server: WebServer,
    private readonly name: string,
    private readonly instruction: string,
  ) {
    server.page(`/${name}`, name);
    server.sockets.add(
      `/${name}`,
      (socket) => {
        if (this.socket) return socket.close(1000, 'Another tab has this job.');
        this.socket = socket;
        socket.on('close', () => (this.socket = undefined));
        socket.on('message', (data: Buffer, binary) => binary && this.onData?.(data));
      },
      { maxBytes: MAX_UPLOAD_PART_BYTES },
    );
  }

  /** Waits for a person to open the page and say that it is ready. */
  async opened(signal: AbortSignal): Promise<void> {
    const { clock, log } = this.surroundings;
    if (!this.socket) log('info', `Open ${this.server.url}/${this.name} ${this.instruction}`);
    for (let waitedMs = 0; !this.socket; waitedMs += POLL_MS) {
      if (waitedMs > OPEN_MS) throw new FarcamError(`The ${this.name} page was not opened.`);
      await pause(clock, POLL_MS, signal);
    }
  }

  readClock(): Promise<ClockReading> {
    return readClock(this.surroundings.clock, () => this.ask<number>('clock'));
  }

  /** Only the reply with this request's number counts, so nothing left from an earlier segment can. */
  async ask<T>(command: string, body: object = {}, seconds = 30, signal?: AbortSignal): Promise<T> {
    const { socket, name } = this;
    if (!socket) throw new FarcamError(`The ${name} page was closed.`);
    const id = ++this.asked;
    const over = new AbortController();
    const reply = new Promise<T>((resolve, reject) => {
      const closed = () => reject(new FarcamError(`The ${name} page was closed.`));
      const heard = (data: Buffer, binary: boolean): void => {
        const {
          id: answered,
          result,
          error,
        } = (binary ? {} : parseObject(data)) as { id?: number; result: T; error?: string };
        if (answered !== id) return;
        if (error === undefined) resolve(result);
        else reject(new FarcamError(`The ${name} page says: ${error}`));
      };
      socket.on('message', heard).on('close', closed).send(JSON.stringify({ id, command, body }));
      over.signal.onabort = () => socket.off('message', heard).off('close', closed);
    });
    const late = pause(
      this.surroundings.clock,
      seconds * 1000,
      AbortSignal.any([over.signal, signal ?? over.signal]),
    );
    const unanswered = late.then(() => Promise.reject(new FarcamError(`The ${name} page does not answer.`)));
    return Promise.race([reply, unanswered]).finally(() => over.abort());
  }
}
