import { SlidingWindow } from '../../../actors/runtime/sliding-window.js';
import type { Clock } from '../../../model/clock.js';
import type { HostPacket, ScreenOutput } from '../../../model/seat.js';
import { H264 } from './decoders.js';
import type { ScreenSurface } from './screen-surface.js';

/** Each frame's weight in the mean time of decoding, and the most that one counts for. */
const DECODING = { weight: 0.1, mostUs: 60_000 };

/** Decodes the host's screen, and draws each frame as soon as that is done. */
export class ScreenDecoder implements ScreenOutput {
  readonly shown = new SlidingWindow(2_000_000);
  /** Of the latest frame. Empty before the first. */
  codec = '';
  private decoder: VideoDecoder | undefined;
  private decodingUs = 0;
  /** JPEGs are decoded in turn, so that they are drawn in order. */
  private jpegs = { count: 0, done: Promise.resolve() };
  private closed = false;

  constructor(
    private readonly clock: Clock,
    private readonly surface: ScreenSurface,
  ) {}

  get backlog(): number {
    return this.jpegs.count + (this.decoder?.decodeQueueSize ?? 0);
  }

  get leadUs(): number {
    return this.decodingUs + this.surface.displayUs;
  }

  show({ data, codec, key }: HostPacket, failed: () => void): void {
    // The timestamp comes back with the picture, and tells how long that took.
    const timestamp = this.clock.nowUs();
    if (!codec) this.showJpeg(data, timestamp, failed);
    else {
      try {
        const decoder = this.decoder?.state === 'configured' ? this.decoder : this.open(failed);
        decoder.decode(new EncodedVideoChunk({ type: key ? 'key' : 'delta', timestamp, data }));
      } catch {
        failed();
      }
    }
    this.codec = codec ?? 'mjpeg';
  }

  close(): void {
    this.closed = true;
    if (this.decoder?.state === 'configured') this.decoder.close();
  }

  /** An error ends a browser's decoder, so the next key frame gets a new one. */
  private open(error: () => void): VideoDecoder {
    const output = (frame: VideoFrame) => this.draw(frame, frame.timestamp);
    this.decoder = new VideoDecoder({ output, error });
    this.decoder.configure(H264);
    return this.decoder;
  }

  private showJpeg(data: Uint8Array, beganUs: number, failed: () => void): void {
    const { jpegs } = this;
    jpegs.count++;
    jpegs.done = jpegs.done
      .then(() => createImageBitmap(new Blob([data as Uint8Array<ArrayBuffer>], { type: 'image/jpeg' })))
      .then((image) => this.draw(image, beganUs), failed)
      .finally(() => jpegs.count--);
  }

  private draw(image: VideoFrame | ImageBitmap, beganUs: number): void {
    if (this.closed) return image.close();
    this.surface.draw(image);
    const nowUs = this.clock.nowUs();
    this.shown.add(nowUs);
    this.decodingUs += DECODING.weight * (Math.min(nowUs - beganUs, DECODING.mostUs) - this.decodingUs);
  }
}
