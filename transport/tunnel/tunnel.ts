/**
 * Goal: an ordered stream between a caller and a relay that outlives any gateway or broker node on its way.
 *
 * Each end keeps its chunks until they are confirmed, and sends them again when the other finds a gap. So all state is
 * at the ends, and a caller can go on through any other gateway.
 *
 * Limits: it neither hides nor vouches for anything; the cipher above it does. Every hop is TCP, so chunks are lost
 * only with a connection, and all from the gap on are simply sent again.
 *
 * Rejected: calling anew. A call's UDP connection ends with its stream, so a direct call would break with the gateway.
 */
import { Subject } from 'rxjs';
import { every, type Clock } from '../../model/clock.js';
import { SILENCE_US } from '../../model/deadlines.js';
import { FarcamError } from '../../model/errors.js';
import type { Link } from '../../model/link.js';
import { MAX_CHUNK_BYTES, writeFrame, type Frame } from './frames.js';

export const TICK_MS = 250;
/** How long the last chunks may take to be confirmed. */
const LINGER_MS = 2000;
/** The least time between two retransmissions. Chunks in flight keep showing a gap for a round trip after its report. */
const AGAIN_US = 500_000;
/** The longest message, and what is sent beside it. */
const MAX_UNCONFIRMED_BYTES = 16 << 20;
const NO_BODY = new Uint8Array(0);

export type ByteLink = Link<Uint8Array, Uint8Array>;

/** The other end cannot be reached now. */
export class UnreachableError extends FarcamError {}

type Numbered = Pick<Frame, 'kind' | 'number' | 'body'>;

export class Tunnel implements ByteLink {
  /** Each chunk as it was sent. */
  readonly incoming$ = new Subject<Uint8Array>();
  /** The relay sets it. */
  admitted = false;
  /** Counted in ticks, so that a stall of this computer is not taken for the other end's silence. */
  silentMs = 0;
  private unconfirmed: Numbered[] = [];
  private unconfirmedBytes = 0;
  private next = 0;
  private expected = 0;
  private askedUs = -Infinity;
  private idle = true;
  /** On a new gateway connection, only knocks are sent until the relay has answered. */
  private knocking = false;
  private closingMs: number | undefined;
  private ended = false;
  private readonly stopTicking: () => void;

  /** `transmit` may lose frames. */
  constructor(
    private readonly clock: Clock,
    private readonly transmit: (frame: Uint8Array) => void,
  ) {
    this.stopTicking = every(clock, TICK_MS, () => this.tick());
  }

  /** Whether a chunk has ever come. */
  get answered(): boolean {
    return this.expected > 0;
  }

  /** More than `MAX_CHUNK_BYTES` arrive as several chunks. */
  send(bytes: Uint8Array): void {
    for (let at = 0; at < bytes.length; at += MAX_CHUNK_BYTES)
      this.queue('chunk', bytes.subarray(at, at + MAX_CHUNK_BYTES));
  }

  take({ kind, number, expected, body }: Frame): void {
    if (this.ended) return;
    if (kind === 'reset') return this.finish();
    this.silentMs = 0;
    this.confirm(expected);
    if (kind === 'again' || this.knocking) this.resend();
    if (number > this.expected) this.askAgain();
    else if (number === this.expected && (kind === 'chunk' || kind === 'end')) {
      this.expected++;
      this.askedUs = -Infinity;
      if (kind === 'end') {
        this.signal('poll');
        this.finish();
      } else if (this.closingMs === undefined) this.incoming$.next(body);
    }
    if (this.closingMs !== undefined && this.unconfirmed.length === 0) this.finish();
  }

  /** For the caller, whenever it has a new connection to a gateway. */
  knock(): void {
    this.knocking = true;
    const [opening] = this.unconfirmed;
    if (this.answered) this.signal('again');
    else if (opening) this.write(opening);
  }

  close(): void {
    this.queue('end', NO_BODY);
    this.closingMs ??= 0;
  }

  abort(): void {
    this.signal('reset');
    this.finish();
  }

  fail(error: Error): void {
    this.signal('reset');
    this.finish(error);
  }

  private queue(kind: Frame['kind'], body: Uint8Array): void {
    if (this.ended || this.closingMs !== undefined) return;
    if ((this.unconfirmedBytes += body.length) > MAX_UNCONFIRMED_BYTES)
      return this.fail(new FarcamError('The other end has stopped reading.'));
    const chunk = { kind, number: this.next++, body };
    this.unconfirmed.push(chunk);
    if (!this.knocking) this.write(chunk);
    else if (chunk.number === 0) this.knock();
  }

  private confirm(expected: number): void {
    const count = expected - (this.unconfirmed[0]?.number ?? Infinity);
    for (const { body } of this.unconfirmed.splice(0, count)) this.unconfirmedBytes -= body.length;
  }

  private resend(): void {
    this.knocking = false;
    // A chunk may be confirmed while the next is written.
    for (const chunk of [...this.unconfirmed]) this.write(chunk);
    this.signal('poll');
  }

  private askAgain(): void {
    const nowUs = this.clock.nowUs();
    if (nowUs - this.askedUs < AGAIN_US) return;
    this.askedUs = nowUs;
    this.signal('again');
  }

  /** An end that has sent no chunk stays silent, so an unknown caller cannot tell a relay from an unused name. */
  private signal(kind: Frame['kind']): void {
    if (this.next > 0 && !this.ended) this.write({ kind, number: this.next, body: NO_BODY });
  }

  private write(numbered: Numbered): void {
    this.idle = false;
    this.transmit(writeFrame({ ...numbered, admitted: this.admitted, expected: this.expected }));
  }

  private tick(): void {
    if (this.closingMs !== undefined && (this.closingMs += TICK_MS) > LINGER_MS) return this.abort();
    if ((this.silentMs += TICK_MS) > SILENCE_US.client / 1000)
      return this.fail(new UnreachableError('The way through the gateway has fallen silent.'));
    if (this.knocking) this.knock();
    else if (this.idle) this.signal('poll');
    this.idle = true;
  }

  private finish(error?: Error): void {
    if (this.ended) return;
    this.ended = true;
    this.unconfirmed = [];
    this.stopTicking();
    if (error) this.incoming$.error(error);
    else this.incoming$.complete();
  }
}
