// Carries messages of any size over core NATS, which limits their size and may lose any of them.

/** A piece's number, from 0 for each sender, and its flags. */
const HEADER_BYTES = 5;
const FIRST = 1;
const LAST = 2;
/** Enough for the longest message through a broker that takes only 4 kB at once. */
const MAX_PIECES = 4096;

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
  /** Set once a message has been given up for its length. */
  overrun = false;
  private next = 0;
  private parts: Buffer[] | undefined;
  private bytes = 0;

  /** Returns the message that this piece completes. No more than `maxBytes` are ever held. */
  join(data: Uint8Array, maxBytes: number): Buffer | undefined {
    const piece = Buffer.from(data.buffer, data.byteOffset, data.length);
    const number = piece.length >= HEADER_BYTES ? piece.readUInt32BE() : -1;
    if (number !== this.next) {
      this.gapped = true;
      this.parts = undefined;
    }
    if (number < 0) return undefined;
    this.next = (number + 1) >>> 0;
    const flags = piece.readUInt8(4);
    if (flags & FIRST) {
      this.parts = [];
      this.bytes = 0;
    }
    const { parts } = this;
    if (!parts) return undefined;
    const part = piece.subarray(HEADER_BYTES);
    this.bytes += part.length;
    if (this.bytes > maxBytes || parts.length >= MAX_PIECES) {
      this.overrun = true;
      return (this.parts = undefined);
    }
    // A short part is copied, since a view of it would keep all that was read from the socket with it.
    if (!(flags & LAST))
      return void parts.push(2 * part.length < part.buffer.byteLength ? Buffer.from(part) : part);
    this.parts = undefined;
    return parts.length === 0 ? part : Buffer.concat([...parts, part]);
  }
}
