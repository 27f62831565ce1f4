import { readdir } from 'node:fs/promises';
import { CONSTANTS as C } from '../abi.js';
import { DEADLINES, M2mDevice } from './device.js';
import { JPEG } from './formats.js';
import { CODED_QUEUE, RAW_QUEUE } from './queue.js';
import { Struct } from '../struct.js';

/** Guards against a driver whose list never ends. */
const MAX_LISTED = 256;

/** The paths of the multi-planar nodes that turn 4:2:0 into `codec`, found by their formats, since names and numbers vary. */
export async function findM2mEncoders(codec = JPEG, deadlines = DEADLINES): Promise<string[]> {
  const names = await readdir('/sys/class/video4linux').catch(() => []);
  const found: string[] = [];
  for (const name of names.filter((each) => each.startsWith('video'))) {
    const device = new M2mDevice(`/dev/${name}`, deadlines);
    if (await encodes(device, codec.pixelFormat).catch(() => false)) found.push(device.path);
    void device.close();
  }
  return found;
}

async function encodes(device: M2mDevice, pixelFormat: number): Promise<boolean> {
  const identity = await device.ioctl('VIDIOC_QUERYCAP', new Struct('v4l2_capability'));
  if (!(identity.get('device_caps') & C.V4L2_CAP_VIDEO_M2M_MPLANE)) return false;
  return (await offers(device, CODED_QUEUE, pixelFormat)) && offers(device, RAW_QUEUE, C.V4L2_PIX_FMT_YUV420);
}

async function offers(device: M2mDevice, type: number, pixelFormat: number): Promise<boolean> {
  for (let index = 0; index < MAX_LISTED; index++) {
    const format = new Struct('v4l2_fmtdesc', { index, type });
    // The kernel ends the list with an error.
    if (!(await device.ioctl('VIDIOC_ENUM_FMT', format).catch(() => undefined))) break;
    if (format.get('pixelformat') === pixelFormat) return true;
  }
  return false;
}
