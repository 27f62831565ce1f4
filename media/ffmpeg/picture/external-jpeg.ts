import type { Frame } from 'node-av/lib';
import { FarcamError, messageOf } from '../../../model/errors.js';
import { endOfImage, inspectJpeg, withHuffmanTables } from '../../jpeg/jpeg.js';
import type { PlanarPicture } from '../../picture/planar-picture.js';
import type { Hardware } from '../video/hardware.js';
import { PlaneViews } from './plane-views.js';

/** On JPEG's usual scale of 1 to 100. It falls in large steps, since each miss is also encoded by FFmpeg. */
const QUALITY = { best: 85, worst: 15, fall: 10 };

export interface JpegDevice {
  encode(picture: PlanarPicture, quality: number): Promise<Uint8Array>;
  /** Never rejects. */
  close(): Promise<void>;
}

async function openM2m(path: string): Promise<JpegDevice> {
  const { M2mEncoder } = await import('../../linux/m2m/encoder.js');
  return new M2mEncoder(path);
}

/** Encodes JPEGs on a device or in a library for as long as that works, and leaves every other frame to FFmpeg. */
export class ExternalJpeg {
  private device: Promise<JpegDevice> | undefined;
  private quality: number;
  private closed = false;
  private readonly views = new PlaneViews();

  constructor(
    private readonly hardware: Pick<Hardware, 'name' | 'giveUp'>,
    private readonly open = openM2m,
    private readonly bestQuality = QUALITY.best,
  ) {
    this.quality = bestQuality;
  }

  /**
   * Takes 8-bit 4:2:0 with JPEG's colours, and leaves it as it is. Undefined means that FFmpeg must
   * encode it. Calls must not overlap.
   */
  async encode(frame: Frame, maxBytes = Infinity): Promise<Uint8Array | undefined> {
    const { name } = this.hardware;
    if (!name || this.closed) return undefined;
    try {
      const device = await (this.device ??= this.open(name));
      const picture = this.views.of(frame);
      const jpeg = fitForHost(await device.encode(picture, this.quality), picture);
      this.adapt(jpeg.length, maxBytes);
      return jpeg.length <= maxBytes ? jpeg : undefined;
    } catch (error) {
      if (!this.closed) this.hardware.giveUp(messageOf(error));
      this.close();
      return undefined;
    }
  }

  close(): void {
    this.closed = true;
    this.device?.then((device) => device.close()).catch(() => {});
    this.device = undefined;
  }

  /** The next picture is likely to be like this one, so the quality carries over and eases back. */
  private adapt(bytes: number, maxBytes: number): void {
    if (bytes > maxBytes) this.quality = Math.max(QUALITY.worst, this.quality - QUALITY.fall);
    else if (bytes < maxBytes / 2) this.quality = Math.min(this.bestQuality, this.quality + 1);
  }
}

/** The JPEG with Huffman tables and without padding. Throws unless a webcam's host could show it. */
function fitForHost(data: Uint8Array, { width, height }: PlanarPicture): Uint8Array {
  const info = inspectJpeg(data);
  if (!info?.baseline || info.width !== width || info.height !== height)
    throw new FarcamError(`It made something other than a whole baseline JPEG of ${width}x${height}.`);
  return withHuffmanTables(data.subarray(0, endOfImage(data, info.scanOffset)), info);
}
