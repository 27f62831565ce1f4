import { codeOf, FarcamError } from '../../../model/errors.js';
import type { Size } from '../../../model/media.js';
import { bytesOf, copyPlanes, type PlanarLayout, type PlanarPicture } from '../../picture/planar-picture.js';
import { DEADLINES, M2mDevice } from './device.js';
import { JPEG, sameSize, setFormats } from './formats.js';
import { CODED_QUEUE, M2mQueue, RAW_QUEUE } from './queue.js';
import { Struct } from '../struct.js';

/** A Raspberry Pi's encoder may begin with a buffer that belongs to no picture. More than this many is a fault. */
const MAX_STRAY_BUFFERS = 2;

/** An open device, streaming at one size. */
interface Stream {
  device: M2mDevice;
  size: Size;
  layout: PlanarLayout;
  raw: M2mQueue;
  coded: M2mQueue;
  quality: number;
}

/** A V4L2 memory-to-memory encoder, such as a Raspberry Pi 4's for JPEG. It is opened by the first picture. */
export class M2mEncoder {
  private device: M2mDevice | undefined;
  private stream: Stream | undefined;
  private released: Promise<unknown> = Promise.resolve();
  private closed = false;
  private frames = 0;

  constructor(
    private readonly path: string,
    private readonly codec = JPEG,
    private readonly deadlines = DEADLINES,
  ) {}

  /** One picture in, the same picture out. Calls must not overlap. A failure releases the device. */
  async encode(picture: PlanarPicture, quality: number): Promise<Uint8Array> {
    try {
      const running = this.stream && sameSize(this.stream.size, picture) ? this.stream : undefined;
      const stream = running ?? (this.stream = await this.start(picture, quality));
      if (stream.quality !== quality) await this.setQuality(stream.device, (stream.quality = quality));
      return await this.exchange(stream, picture);
    } catch (error) {
      this.release();
      throw error;
    }
  }

  /** A picture that is under way may be rejected. */
  async close(): Promise<void> {
    this.closed = true;
    this.release();
    await this.released;
  }

  /** Does not wait, so that a driver that hangs in its clean-up holds up no picture. */
  private release(): void {
    if (this.device) this.released = Promise.all([this.released, this.device.close()]).then(() => {});
    this.device = this.stream = undefined;
  }

  /** Each size gets a fresh descriptor, on which the driver remembers no crop and no buffer. */
  private async start({ width, height }: Size, quality: number): Promise<Stream> {
    if (this.closed) throw new FarcamError(`${this.path} is closed.`);
    this.release();
    const size = { width, height };
    const device = (this.device = new M2mDevice(this.path, this.deadlines));
    const layout = await setFormats(device, this.codec, size);
    await this.setQuality(device, quality);
    const raw = await M2mQueue.allocate(device, RAW_QUEUE);
    const coded = await M2mQueue.allocate(device, CODED_QUEUE);
    await coded.give();
    await raw.start();
    await coded.start();
    return { device, size, layout, raw, coded, quality };
  }

  private async setQuality(device: M2mDevice, value: number): Promise<void> {
    try {
      await device.ioctl(
        'VIDIOC_S_CTRL',
        new Struct('v4l2_control', { id: this.codec.qualityControl, value }),
      );
    } catch (error) {
      // A missing quality control, or one that is fixed while streaming, is no failure: the device keeps its own quality.
      if (!['EINVAL', 'ENOTTY', 'EBUSY'].includes(codeOf(error) ?? '')) throw error;
    }
  }

  private async exchange({ layout, raw, coded }: Stream, picture: PlanarPicture): Promise<Uint8Array> {
    const stamp = ++this.frames;
    copyPlanes(picture, raw.memory(), layout);
    await raw.give(bytesOf(layout), stamp);
    for (let strays = 0; strays <= MAX_STRAY_BUFFERS; strays++) {
      const done = await coded.take();
      const data = Buffer.from(coded.memory().subarray(done.start, done.end));
      await coded.give();
      if (done.stamp !== stamp) continue;
      await raw.take();
      return data;
    }
    throw new FarcamError('It returned other frames than it was given.');
  }
}
