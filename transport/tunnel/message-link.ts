// Whole messages on a link of bytes. In an encrypted tunnel, each follows its length. It also runs in the page.
import { Subject } from 'rxjs';
import { asBuffer } from '../../model/basics/bytes.js';
import { FarcamError } from '../../model/errors.js';
import { MAX_MESSAGE_BYTES } from '../../model/limits.js';
import type { Link } from '../../model/link.js';
import type { Coding } from '../messages.js';
import type { StreamLimits } from '../stream-limits.js';
import type { ByteLink } from './tunnel.js';

const LENGTH_BYTES = 4;

/** A caller's first message, as JSON. `session` and `slate` get one message back. */
export interface Request {
  stream: 'call' | 'seat' | 'session' | 'slate';
  /** The secret of a link, with `session`. */
  invitation?: string | undefined;
}

export const jsonBytes = (value: object): Uint8Array => new TextEncoder().encode(JSON.stringify(value));

/** `breach` is asked as soon as a message's length is known, and names the limit that it breaks, if any. */
export function messageLink(link: ByteLink, breach: (bytes: number) => string | undefined): ByteLink {
  const incoming$ = new Subject<Uint8Array>();
  const length = new Uint8Array(LENGTH_BYTES);
  let part = length;
  let filled = 0;
  let broken = false;

  function completePart(): void {
    const whole = part;
    filled = 0;
    part = length;
    if (whole !== length) return incoming$.next(whole);
    const bytes = new DataView(length.buffer).getUint32(0);
    const limit = breach(bytes);
    if (limit === undefined) return void (part = new Uint8Array(bytes));
    broken = true;
    incoming$.error(new FarcamError(`The other end broke a limit. ${limit}`));
    link.abort();
  }
  function take(bytes: Uint8Array): void {
    for (let at = 0; !broken && (at < bytes.length || part.length === 0);) {
      const piece = bytes.subarray(at, at + part.length - filled);
      part.set(piece, filled);
      at += piece.length;
      if ((filled += piece.length) === part.length) completePart();
    }
  }
  link.incoming$.subscribe({
    next: take,
    error: (error) => incoming$.error(error),
    complete: () => incoming$.complete(),
  });
  return {
    incoming$,
    through: 'gateway',
    send(message) {
      const bytes = new Uint8Array(LENGTH_BYTES + message.length);
      new DataView(bytes.buffer).setUint32(0, message.length);
      bytes.set(message, LENGTH_BYTES);
      link.send(bytes);
    },
    close: () => link.close(),
    abort: () => link.abort(),
  };
}

/** The caller's end of a stream. */
export function request(secured: ByteLink, wanted: Request): ByteLink {
  const link = messageLink(secured, (bytes) =>
    bytes > MAX_MESSAGE_BYTES ? 'Its message is too long.' : undefined,
  );
  link.send(jsonBytes(wanted));
  return link;
}

/** What cannot be decoded is left out. */
export function codedLink<In, Out>(
  link: ByteLink,
  encode: (message: Out) => Uint8Array,
  decode: (bytes: Uint8Array) => In | undefined,
): Link<In, Out> & { incoming$: Subject<In> } {
  // Each message is decoded once, however many listen.
  const incoming$ = new Subject<In>();
  link.incoming$.subscribe({
    next(bytes) {
      const message = decode(bytes);
      if (message !== undefined) incoming$.next(message);
    },
    error: (error) => incoming$.error(error),
    complete: () => incoming$.complete(),
  });
  return { ...link, incoming$, send: (message) => link.send(encode(message)) };
}

/** The relay's end. `limits` hears of what is sent, since a Welcome raises them. */
export function linkToCaller<In, Out extends { type: string }>(
  link: ByteLink,
  coding: Coding<In, Out>,
  limits: StreamLimits,
): Link<In, Out> {
  function encode(message: Out): Uint8Array {
    limits.sent(message);
    return coding.encodeRelay(message);
  }
  return codedLink(link, encode, (bytes) => coding.decodeClient(asBuffer(bytes)));
}
