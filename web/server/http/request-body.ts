import type { IncomingMessage } from 'node:http';
import { UNAUTHENTICATED_LIMITS } from '../../../transport/pairing/unauthenticated-limiter.js';
import { HttpError } from './http-error.js';

/** Whatever is left of the body is not waited for. */
const CLOSE = { connection: 'close' };

/** Keeps a request's body from now on, and returns the way to wait for all of it. The caller bounds what may come. */
export function keepBody(request: IncomingMessage): (maxBytes: number) => Promise<Buffer> {
  const chunks: Buffer[] = [];
  request.on('data', (chunk: Buffer) => chunks.push(chunk));
  const ended = new Promise<void>((resolve) => request.on('end', resolve));
  return async (maxBytes) => {
    const tooLong = new HttpError(413, `The body is over ${maxBytes >> 10} kB.`, CLOSE);
    if (Number(request.headers['content-length']) > maxBytes) throw tooLong;
    let timer: NodeJS.Timeout | undefined;
    const late = new Promise<never>((_, reject) => {
      const tooSlow = new HttpError(408, 'The body did not come in time.', CLOSE);
      timer = setTimeout(() => reject(tooSlow), UNAUTHENTICATED_LIMITS.idleMs).unref();
    });
    await Promise.race([ended, late]).finally(() => clearTimeout(timer));
    const body = Buffer.concat(chunks);
    if (body.length > maxBytes) throw tooLong;
    return body;
  };
}
