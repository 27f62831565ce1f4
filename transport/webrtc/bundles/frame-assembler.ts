import { concatBytes } from '../../../model/basics/bytes.js';
import type { Playout } from '../../../model/paths/datagrams.js';
import { TokenBucket } from '../../../model/basics/token-bucket.js';
import { unwrap } from '../rtp.js';
import { ErasureDecoder, MAX_SPAN } from './erasure-code.js';
import type { Datagram } from './packets.js';
import { MAX_OPEN_PIECES, readPiece } from './pieces.js';

/** Solving costs far more than receiving, so it has a limit of its own. */
const REPAIR_RATE = { perSecond: 1000, burst: 200 };

export interface AssemblerObserver extends Pick<Playout, 'drop'> {
  deliver(message: Uint8Array): void;
}

/**
 * Joins pieces into frames, in order. It waits for a missing piece until the sender gives it up, since every
 * later frame depends on that one.
 */
export class FrameAssembler {
  /** The first piece that has not been used. */
  floor = 0;
  /** One more than the last piece that is known to have been sent. */
  private end = 0;
  private parts: Uint8Array[] | undefined;
  private resent = 0;
  private readonly decoder = new ErasureDecoder();
  private readonly solving = new TokenBucket(REPAIR_RATE);

  constructor(private readonly observer: AssemblerObserver) {}

  get repairs(): number {
    return this.decoder.rebuilt + this.resent;
  }

  missing(most: number): number[] {
    const numbers: number[] = [];
    for (let number = this.floor; number < this.end && numbers.length < most; number++)
      if (this.decoder.needs(number)) numbers.push(number);
    return numbers;
  }

  /** Every packet says which pieces have been sent, so the loss of a frame's last one is noticed too. */
  take({ kind, span, body, ...low }: Datagram, nowUs: number): void {
    const { decoder, observer } = this;
    const end = unwrap(low.end, this.end, 16);
    const floor = unwrap(low.floor, end, 16);
    const number = unwrap(low.number, end, 16);
    if (floor > end || span > MAX_SPAN || (kind === 'piece' && number >= end))
      return observer.drop('malformed');
    if (end - floor > MAX_OPEN_PIECES) return observer.drop('oversized');
    if (floor > this.floor) this.skipTo(floor);
    if (kind === 'piece' && number >= this.floor && !decoder.pieces.has(number)) {
      if (number < this.end) this.resent++;
      decoder.addPiece(number, body);
    } else if (kind === 'repair' && end > this.floor && end - span >= 0) {
      if (this.solving.take(nowUs)) decoder.addRepair(low.number, end - span, span, body);
      else observer.drop('too-fast');
    }
    this.end = Math.max(this.end, end);
    this.advance();
  }

  private skipTo(floor: number): void {
    this.floor = floor;
    this.parts = undefined;
    this.decoder.forget(floor);
  }

  private advance(): void {
    const { decoder, observer } = this;
    for (let bytes; (bytes = decoder.pieces.get(this.floor));) {
      const piece = readPiece(bytes);
      if (piece?.first) this.parts = [];
      if (!piece || (this.parts?.push(piece.part) ?? 0) > MAX_OPEN_PIECES) {
        observer.drop(piece ? 'oversized' : 'malformed');
        this.parts = undefined;
      }
      this.floor++;
      const { parts } = this;
      if (piece?.last || !parts) this.skipTo(this.floor);
      if (piece?.last && parts) observer.deliver(concatBytes(parts));
    }
  }
}
