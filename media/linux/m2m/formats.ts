// Agrees with a memory-to-memory encoder on what goes in and what comes out.
import { FarcamError } from '../../../model/errors.js';
import type { Size } from '../../../model/media.js';
import type { PlanarLayout } from '../../picture/planar-picture.js';
import { CONSTANTS as C } from '../abi.js';
import type { M2mDevice } from './device.js';
import { CODED_QUEUE, RAW_QUEUE } from './queue.js';
import { Struct } from '../struct.js';

/** In V4L2's numbers. */
export interface M2mCodec {
  pixelFormat: number;
  qualityControl: number;
}

/** A Raspberry Pi's video encoder offers `MJPG` too, but that follows a bit rate and has no quality control. */
export const JPEG: M2mCodec = {
  pixelFormat: C.V4L2_PIX_FMT_JPEG,
  qualityControl: C.V4L2_CID_JPEG_COMPRESSION_QUALITY,
};

/** Returns how the driver wants pictures laid out. A Raspberry Pi pads their rows, and their height to 16. */
export async function setFormats(device: M2mDevice, codec: M2mCodec, size: Size): Promise<PlanarLayout> {
  // In this order, because setting the coded format may reset the raw one.
  await setFormat(device, CODED_QUEUE, codec.pixelFormat, size);
  const raw = await setFormat(device, RAW_QUEUE, C.V4L2_PIX_FMT_YUV420, size);
  const stored = { width: raw.get('fmt.pix_mp.width'), height: raw.get('fmt.pix_mp.height') };
  const layout = { strideBytes: raw.get('fmt.pix_mp.plane_fmt[0].bytesperline'), rows: stored.height };
  const visible = sameSize(stored, size) ? stored : await crop(device, size);
  if (!sameSize(visible, size) || layout.strideBytes % 2 !== 0 || layout.rows % 2 !== 0)
    throw new FarcamError(`It cannot encode ${size.width}x${size.height}.`);
  return layout;
}

export const sameSize = (a: Size, b: Size): boolean => a.width === b.width && a.height === b.height;

async function setFormat(device: M2mDevice, type: number, pixelFormat: number, { width, height }: Size) {
  const format = new Struct('v4l2_format', {
    type,
    'fmt.pix_mp.width': width,
    'fmt.pix_mp.height': height,
    'fmt.pix_mp.pixelformat': pixelFormat,
    'fmt.pix_mp.field': C.V4L2_FIELD_NONE,
    // BT.601 at full range. Both queues say so, since a Raspberry Pi keeps whichever was set last.
    'fmt.pix_mp.colorspace': C.V4L2_COLORSPACE_JPEG,
    'fmt.pix_mp.num_planes': 1,
  });
  await device.ioctl('VIDIOC_S_FMT', format);
  if (format.get('fmt.pix_mp.pixelformat') !== pixelFormat) throw new FarcamError('It refused the format.');
  return format;
}

/** Keeps the padding out of the encoded picture. Returns the size that the driver chose. */
async function crop(device: M2mDevice, { width, height }: Size): Promise<Size> {
  const selection = new Struct('v4l2_selection', {
    type: C.V4L2_BUF_TYPE_VIDEO_OUTPUT,
    target: C.V4L2_SEL_TGT_CROP,
    'r.width': width,
    'r.height': height,
  });
  await device.ioctl('VIDIOC_S_SELECTION', selection);
  return { width: selection.get('r.width'), height: selection.get('r.height') };
}
