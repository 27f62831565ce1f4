// H.264 or VP8 through WebCodecs, or JPEG through a canvas.
import type { PictureEncoder, VideoCodec, VideoTarget } from '../../../model/codecs.js';
import type { Packet, Size } from '../../../model/media.js';
import { clamp } from '../../../model/basics/numbers.js';
import { pageClock } from '../clock.js';
import { heldAs, type Held } from '../devices/held-frames.js';
import { LockstepEncoder, type Encoded } from './lockstep-encoder.js';

/**
 * How many times faster an encoder is told that time runs, at the same bits for each frame. As Firefox sets libvpx
 * up, it works harder until a frame takes nearly all of its interval, and then any delay costs the next one.
 */
const HASTE = { h264: 1, vp8: 2, mjpeg: 1 };

export function configOf({ codec, width, height, fps, bitsPerSecond }: VideoTarget): VideoEncoderConfig {
  // Constrained baseline has no reordering. Its level is 3.1, 4.2 or 5.2.
  const rate = width * height * fps;
  const level =
    rate <= 1280 * 720 * 30 && width <= 1280 ? '1f' : rate <= 1920 * 1080 * 60 && width <= 1920 ? '2a' : '34';
  const rates = { framerate: HASTE[codec] * fps, bitrate: HASTE[codec] * bitsPerSecond };
  const common = { width, height, ...rates, latencyMode: 'realtime' } as const;
  return codec === 'vp8'
    ? { ...common, codec }
    : { ...common, codec: `avc1.42e0${level}`, avc: { format: 'annexb' } };
}

export class PageEncoder implements PictureEncoder {
  private readonly canvas = document.createElement('canvas');
  private jpegQuality = 0.7;
  private encoder = new LockstepEncoder(pageClock);

  /** `giveUp` is told of a codec whose encoder keeps failing. */
  constructor(private readonly giveUp: (codec: VideoCodec) => void) {}

  async encode({ data, capturedUs }: Packet, target: VideoTarget, keyFrame: boolean): Promise<Encoded> {
    const held = heldAs(data);
    if (target.codec === 'mjpeg') return this.jpeg(held, target);
    // The encoder would stretch a picture of another shape.
    const fits = Math.abs(held.width / held.height - target.width / target.height) < 0.01;
    const timestamp = Math.round(capturedUs / HASTE[target.codec]);
    const frame = new VideoFrame(fits ? held.image : this.draw(held, target), { timestamp });
    try {
      return await this.encoder.encode(frame, configOf(target), keyFrame);
    } finally {
      frame.close();
      if (this.encoder.useless) {
        this.encoder = new LockstepEncoder(pageClock);
        this.giveUp(target.codec);
      }
    }
  }

  close(): void {
    this.encoder.close();
  }

  /** Draws the whole picture, between black bars. */
  private draw({ image, ...own }: Held, { width, height }: Size): HTMLCanvasElement {
    const { canvas } = this;
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    const scale = Math.min(width / own.width, height / own.height);
    const across = own.width * scale;
    const down = own.height * scale;
    const context = canvas.getContext('2d', { alpha: false, willReadFrequently: true })!;
    if (across < width || down < height) context.fillRect(0, 0, width, height);
    context.drawImage(image, (width - across) / 2, (height - down) / 2, across, down);
    return canvas;
  }

  /** toBlob would wait for idle time, which a hidden tab hardly gets. */
  private jpeg(held: Held, target: VideoTarget): Encoded {
    const url = this.draw(held, target).toDataURL('image/jpeg', this.jpegQuality);
    const text = atob(url.slice(url.indexOf(',') + 1));
    const data = new Uint8Array(text.length);
    for (let at = 0; at < data.length; at++) data[at] = text.charCodeAt(at);
    const room = target.bitsPerSecond / 8 / target.fps / data.length;
    this.jpegQuality = clamp(this.jpegQuality * clamp(room, 0.7, 1.03), 0.05, 0.85);
    return { data, key: true };
  }
}
