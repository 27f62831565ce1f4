import { MAX_MESSAGE_BYTES } from '../../model/limits.js';
import { asBuffer } from '../bytes.js';
import { MARKER, standsAlone } from './jpeg.js';

const START = Buffer.of(0xff, MARKER.SOI, 0xff);

/**
 * Cuts a stream of concatenated JPEGs into frames, wherever its chunks end. A frame that is cut short
 * or too long is delivered as far as its start, so that the next stage counts it as malformed.
 */
export class JpegSplitter {
  /** Keeps `rest` between chunks. A frame that comes in one chunk never passes through it. */
  private store = Buffer.alloc(0);
  /** What has not been delivered or passed over yet. */
  private rest: Buffer = this.store;
  /** How far the frame at the start of `rest` has been read; 0 while no frame has begun. */
  private at = 0;

  constructor(private readonly deliver: (frame: Uint8Array) => void) {}

  push(chunk: Uint8Array): void {
    this.rest = this.rest.length > 0 ? this.stored(chunk) : asBuffer(chunk);
    while (this.findStart() && this.findEnd());
    if (this.rest.length > MAX_MESSAGE_BYTES) this.abandon(this.rest.length);
    if (this.rest.length > 0) this.rest = this.stored();
  }

  /** `rest` and then `more`, from the start of the store. */
  private stored(more: Uint8Array = new Uint8Array(0)): Buffer {
    const { rest } = this;
    const length = rest.length + more.length;
    if (length > this.store.length) this.store = Buffer.allocUnsafeSlow(2 * length);
    if (rest.buffer !== this.store.buffer || rest.byteOffset > 0) this.store.set(rest);
    this.store.set(more, rest.length);
    return this.store.subarray(0, length);
  }

  private findStart(): boolean {
    if (this.at > 0) return true;
    const start = this.rest.indexOf(START);
    this.forget(start < 0 ? Math.max(0, this.rest.length - START.length + 1) : start);
    if (start >= 0) this.at = 2;
    return start >= 0;
  }

  private findEnd(): boolean {
    const data = this.rest;
    while (this.at < data.length) {
      const at = data.indexOf(0xff, this.at);
      this.at = at < 0 ? data.length : at;
      const marker = data[this.at + 1];
      if (marker === undefined) break;
      if (marker === MARKER.EOI) {
        const frame = Buffer.from(data.subarray(0, at + 2));
        this.forget(at + 2);
        this.deliver(frame);
        return true;
      }
      if (marker === MARKER.SOI) {
        this.abandon(at);
        return true;
      }
      if (marker === 0xff) this.at += 1;
      else if (standsAlone(marker)) this.at += 2;
      else if (at + 4 <= data.length) this.at += 2 + data.readUInt16BE(at + 2);
      else break;
    }
    return false;
  }

  private abandon(bytes: number): void {
    this.forget(bytes);
    this.deliver(START);
  }

  private forget(bytes: number): void {
    this.rest = this.rest.subarray(bytes);
    this.at = 0;
  }
}
