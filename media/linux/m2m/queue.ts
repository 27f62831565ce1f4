import koffi from 'koffi';
import { FarcamError } from '../../../model/errors.js';
import { CONSTANTS as C } from '../abi.js';
import type { M2mDevice } from './device.js';
import { Struct } from '../struct.js';

/** V4L2 names the queues from the program's side: pictures are its output, and it captures what they become. */
export const RAW_QUEUE = C.V4L2_BUF_TYPE_VIDEO_OUTPUT_MPLANE;
export const CODED_QUEUE = C.V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE;

/** Buffer 0 with its one plane. The kernel follows a pointer to the plane, so they must be kept together. */
function describe(type: number) {
  const plane = new Struct('v4l2_plane');
  const buffer = new Struct('v4l2_buffer', { type, memory: C.V4L2_MEMORY_MMAP, length: 1 });
  const address = Buffer.alloc(8);
  address.writeBigUInt64LE(koffi.address(plane.bytes));
  address.copy(buffer.from('m.planes'), 0, 0, koffi.sizeof('void *'));
  return { bytes: buffer.bytes, buffer, plane };
}

/** One side of a memory-to-memory device. It has one buffer, since a second frame in flight would only add delay. */
export class M2mQueue {
  private constructor(
    private readonly device: M2mDevice,
    private readonly type: number,
    readonly memory: () => Buffer,
  ) {}

  /** Closing the device frees it. */
  static async allocate(device: M2mDevice, type: number): Promise<M2mQueue> {
    const request = new Struct('v4l2_requestbuffers', { count: 1, type, memory: C.V4L2_MEMORY_MMAP });
    await device.ioctl('VIDIOC_REQBUFS', request);
    const { plane } = await device.ioctl('VIDIOC_QUERYBUF', describe(type));
    return new M2mQueue(device, type, await device.map(plane.get('m.mem_offset'), plane.get('length')));
  }

  async start(): Promise<void> {
    const bytes = Buffer.alloc(4);
    bytes.writeUInt32LE(this.type);
    await this.device.ioctl('VIDIOC_STREAMON', { bytes });
  }

  /** Hands the buffer to the device, which copies a picture's `stamp` to what it makes of it. */
  async give(usedBytes = 0, stamp = 0): Promise<void> {
    const described = describe(this.type);
    described.plane.set('bytesused', usedBytes);
    described.buffer.set('timestamp.tv_sec', stamp);
    await this.device.ioctl('VIDIOC_QBUF', described);
  }

  /** Waits until the device is done with the buffer. Its data lies from `start` to `end` of `memory`. */
  async take(): Promise<{ stamp: number; start: number; end: number }> {
    await this.device.wait(this.type === RAW_QUEUE ? C.POLLOUT : C.POLLIN);
    const { buffer, plane } = await this.device.ioctl('VIDIOC_DQBUF', describe(this.type));
    if (buffer.get('flags') & C.V4L2_BUF_FLAG_ERROR) throw new FarcamError('It marked a frame as damaged.');
    return {
      stamp: buffer.get('timestamp.tv_sec'),
      start: plane.get('data_offset'),
      end: plane.get('bytesused'),
    };
  }
}
