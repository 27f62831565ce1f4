// Carries messages of any size over core NATS, which limits their size and may lose any of them.
import { MAX_MESSAGE_BYTES } from '../model/limits.js';

/** A piece's number, from 0 for each sender, and its flags. */
const HEADER_BYTES = 5;
const [FIRST, LAST] = [1, 2];

export class Cutter {
  private next = 0;

  cut(message: Uint8Array, maxBytes: number): Buffer[] {
    const room = maxBytes - HEADER_BYTES;
    const count = Math.max(1, Math.ceil(message.length / room));
    return Array.from({ length: count }, (_, index) => {
      const part = message.subarray(index * room, (index + 1) * room);
      const piece = Buffer.allocUnsafe(HEADER_BYTES + part.length);
      piece.writeUInt32BE(this.next++ >>> 0);
      piece[4] = (index === 0 ? FIRST : 0) | (index === count - 1 ? LAST : 0);
      piece.set(part, HEADER_BYTES);
      return piece;
    });
  }
}

export class Joiner {
  /** Set once any piece has gone missing. Later messages that are whole are still delivered. */
  gapped = false;
  private next = 0;
  private parts: Buffer[] | undefined;
  private bytes = 0;

  /** Returns the message that this piece completes. */
  join(data: Uint8Array): Buffer | undefined {
    const piece = Buffer.from(data.buffer, data.byteOffset, data.length);
    const number = piece.length >= HEADER_BYTES ? piece.readUInt32BE() : -1;
    if (number !== this.next) [this.gapped, this.parts] = [true, undefined];
    if (number < 0) return undefined;
    this.next = (number + 1) >>> 0;
    if (piece[4]! & FIRST) [this.parts, this.bytes] = [[], 0];
    if ((this.bytes += piece.length) > MAX_MESSAGE_BYTES) [this.gapped, this.parts] = [true, undefined];
    const { parts } = this;
    parts?.push(piece.subarray(HEADER_BYTES));
    if (!parts || !(piece[4]! & LAST)) return undefined;
    this.parts = undefined;
    return parts.length === 1 ? parts[0] : Buffer.concat(parts);
  }
}
