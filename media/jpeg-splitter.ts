import { MAX_MESSAGE_BYTES } from '../model/limits.js';
import { MARKER, standsAlone } from './jpeg.js';

const START = Buffer.of(0xff, MARKER.SOI, 0xff);

/**
 * Cuts a stream of concatenated JPEGs into frames, wherever its chunks end. A frame that is cut short
 * or too long is delivered as far as its start, so that the next stage counts it as malformed.
 */
export class JpegSplitter {
  private held = Buffer.allocUnsafeSlow(1 << 18);
  private length = 0;
  /** How far the frame at the start of `held` has been read; 0 while no frame has begun. */
  private at = 0;

  constructor(private readonly deliver: (frame: Uint8Array) => void) {}

  push(chunk: Uint8Array): void {
    if (this.length + chunk.length > this.held.length) {
      this.held = Buffer.concat([this.held.subarray(0, this.length)], 2 * (this.length + chunk.length));
    }
    this.held.set(chunk, this.length);
    this.length += chunk.length;
    while (this.findStart() && this.findEnd());
    if (this.length > MAX_MESSAGE_BYTES) this.abandon(this.length);
  }

  private findStart(): boolean {
    if (this.at > 0) return true;
    const start = this.held.subarray(0, this.length).indexOf(START);
    this.forget(start < 0 ? Math.max(0, this.length - START.length + 1) : start);
    if (start >= 0) this.at = 2;
    return start >= 0;
  }

  private findEnd(): boolean {
    const data = this.held.subarray(0, this.length);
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
    this.held.copyWithin(0, bytes, this.length);
    this.length -= bytes;
    this.at = 0;
  }
}
