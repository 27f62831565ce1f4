// The kernel's structures and request numbers, as data, so that a test can hold each against a C compiler.
import { UsageError } from '../../model/errors.js';

export const ARCHITECTURES = ['x64', 'arm64', 'arm'] as const;
export type Architecture = (typeof ARCHITECTURES)[number];

/** `fields` are offsets in bytes, under their names in C. */
export interface Layout<Field extends string = string> {
  size: number;
  fields: Record<Field, number>;
}

export function currentArchitecture(
  platform: string = process.platform,
  arch: string = process.arch,
): Architecture {
  const known = ARCHITECTURES.find((each) => each === arch);
  if (platform === 'linux' && known) return known;
  throw new UsageError(
    `V4L2, ALSA and USB devices need Linux on x64, arm64 or 32-bit arm, and this is ${platform} on ${arch}. ` +
      'Use a file, a URL or a pipe.',
  );
}

/** On 32-bit ARM these are the layouts with a 32-bit time, which kernels accept whatever the C library uses. */
export function layoutsFor(architecture: Architecture) {
  const by = (wide: number, narrow: number): number => (architecture === 'arm' ? narrow : wide);
  const pix = by(8, 4);
  return {
    pollfd: { size: 8, fields: { fd: 0, events: 4, revents: 6 } },
    v4l2_capability: {
      size: 104,
      fields: { driver: 0, card: 16, bus_info: 48, capabilities: 84, device_caps: 88 },
    },
    v4l2_fmtdesc: { size: 64, fields: { index: 0, type: 4, pixelformat: 44 } },
    v4l2_frmsizeenum: {
      size: 44,
      fields: {
        index: 0,
        pixel_format: 4,
        type: 8,
        'discrete.width': 12,
        'discrete.height': 16,
        'stepwise.max_width': 16,
        'stepwise.max_height': 28,
      },
    },
    v4l2_frmivalenum: {
      size: 52,
      // For a range, the same two words are its shortest interval.
      fields: {
        index: 0,
        pixel_format: 4,
        width: 8,
        height: 12,
        'discrete.numerator': 20,
        'discrete.denominator': 24,
      },
    },
    v4l2_format: {
      size: pix + 200,
      fields: {
        type: 0,
        'fmt.pix.width': pix,
        'fmt.pix.height': pix + 4,
        'fmt.pix.pixelformat': pix + 8,
        'fmt.pix.field': pix + 12,
        'fmt.pix.bytesperline': pix + 16,
        'fmt.pix.sizeimage': pix + 20,
        'fmt.pix.colorspace': pix + 24,
        'fmt.pix.ycbcr_enc': pix + 36,
        'fmt.pix.quantization': pix + 40,
        'fmt.pix.xfer_func': pix + 44,
        'fmt.pix_mp.width': pix,
        'fmt.pix_mp.height': pix + 4,
        'fmt.pix_mp.pixelformat': pix + 8,
        'fmt.pix_mp.field': pix + 12,
        'fmt.pix_mp.colorspace': pix + 16,
        'fmt.pix_mp.plane_fmt[0].bytesperline': pix + 24,
        // One byte. The three after it mean "default" when they are 0.
        'fmt.pix_mp.num_planes': pix + 180,
      },
    },
    v4l2_selection: { size: 64, fields: { type: 0, target: 4, 'r.width': 20, 'r.height': 24 } },
    v4l2_control: { size: 8, fields: { id: 0, value: 4 } },
    v4l2_streamparm: {
      size: 204,
      // The output variant has the same layout.
      fields: {
        type: 0,
        'parm.capture.timeperframe.numerator': 12,
        'parm.capture.timeperframe.denominator': 16,
      },
    },
    v4l2_event_subscription: { size: 32, fields: { type: 0 } },
    v4l2_event: { size: by(136, 128), fields: { type: 0, 'u.data': 8 } },
    usb_ctrlrequest: { size: 8, fields: { bRequest: 1, wValue: 2, wIndex: 4, wLength: 6 } },
    uvc_request_data: { size: 64, fields: { length: 0, data: 4 } },
    usb_hidg_report: { size: 72, fields: { report_id: 0, length: 2, data: 4 } },
    v4l2_requestbuffers: { size: 20, fields: { count: 0, type: 4, memory: 8 } },
    v4l2_buffer: {
      size: by(88, 68),
      fields: {
        index: 0,
        type: 4,
        bytesused: 8,
        flags: 12,
        'timestamp.tv_sec': by(24, 20),
        'timestamp.tv_usec': by(32, 24),
        memory: by(60, 48),
        'm.offset': by(64, 52),
        'm.planes': by(64, 52),
        length: by(72, 56),
      },
    },
    v4l2_plane: {
      size: by(64, 60),
      fields: { bytesused: 0, length: 4, 'm.mem_offset': 8, data_offset: by(16, 12) },
    },
  } satisfies Record<string, Layout>;
}

export type Layouts = ReturnType<typeof layoutsFor>;

const WRITE = 1;
const READ = 2;
const BOTH = 3;

/** Direction, type letter, number and argument of each ioctl. */
export const REQUESTS = {
  VIDIOC_QUERYCAP: [READ, 'V', 0, 'v4l2_capability'],
  VIDIOC_ENUM_FMT: [BOTH, 'V', 2, 'v4l2_fmtdesc'],
  VIDIOC_S_FMT: [BOTH, 'V', 5, 'v4l2_format'],
  VIDIOC_REQBUFS: [BOTH, 'V', 8, 'v4l2_requestbuffers'],
  VIDIOC_QUERYBUF: [BOTH, 'V', 9, 'v4l2_buffer'],
  VIDIOC_QBUF: [BOTH, 'V', 15, 'v4l2_buffer'],
  VIDIOC_DQBUF: [BOTH, 'V', 17, 'v4l2_buffer'],
  VIDIOC_STREAMON: [WRITE, 'V', 18, 'int'],
  VIDIOC_STREAMOFF: [WRITE, 'V', 19, 'int'],
  VIDIOC_S_PARM: [BOTH, 'V', 22, 'v4l2_streamparm'],
  VIDIOC_S_CTRL: [BOTH, 'V', 28, 'v4l2_control'],
  VIDIOC_ENUM_FRAMESIZES: [BOTH, 'V', 74, 'v4l2_frmsizeenum'],
  VIDIOC_ENUM_FRAMEINTERVALS: [BOTH, 'V', 75, 'v4l2_frmivalenum'],
  VIDIOC_DQEVENT: [READ, 'V', 89, 'v4l2_event'],
  VIDIOC_SUBSCRIBE_EVENT: [WRITE, 'V', 90, 'v4l2_event_subscription'],
  VIDIOC_S_SELECTION: [BOTH, 'V', 95, 'v4l2_selection'],
  UVCIOC_SEND_RESPONSE: [WRITE, 'U', 1, 'uvc_request_data'],
  GADGET_HID_WRITE_GET_REPORT: [WRITE, 'g', 0x42, 'usb_hidg_report'],
} as const satisfies Record<string, readonly [number, string, number, keyof Layouts | 'int']>;

export type Request = keyof typeof REQUESTS;

export function requestNumber(layouts: Layouts, request: Request): number {
  const [direction, letter, number, argument] = REQUESTS[request];
  const size = argument === 'int' ? 4 : layouts[argument].size;
  return ((direction << 30) | (size << 16) | (letter.charCodeAt(0) << 8) | number) >>> 0;
}

const fourcc = (code: string): number => Buffer.from(code).readUInt32LE();

export const CONSTANTS = {
  POLLIN: 1,
  POLLPRI: 2,
  POLLOUT: 4,
  EFD_CLOEXEC: 0x80000,
  F_SETPIPE_SZ: 1031,
  FIONREAD: 0x541b,
  PROT_READ: 1,
  PROT_WRITE: 2,
  MAP_SHARED: 1,
  V4L2_CAP_VIDEO_CAPTURE: 1,
  V4L2_CAP_VIDEO_OUTPUT: 2,
  V4L2_CAP_VIDEO_M2M_MPLANE: 0x4000,
  V4L2_BUF_TYPE_VIDEO_CAPTURE: 1,
  V4L2_BUF_TYPE_VIDEO_OUTPUT: 2,
  V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE: 9,
  V4L2_BUF_TYPE_VIDEO_OUTPUT_MPLANE: 10,
  V4L2_SEL_TGT_CROP: 0,
  V4L2_CID_JPEG_COMPRESSION_QUALITY: 0x009d_0903,
  V4L2_MEMORY_MMAP: 1,
  V4L2_FIELD_NONE: 1,
  V4L2_FIELD_TOP: 2,
  V4L2_FIELD_BOTTOM: 3,
  V4L2_FIELD_INTERLACED: 4,
  V4L2_FIELD_SEQ_TB: 5,
  V4L2_FIELD_SEQ_BT: 6,
  V4L2_FIELD_ALTERNATE: 7,
  V4L2_FIELD_INTERLACED_TB: 8,
  V4L2_FIELD_INTERLACED_BT: 9,
  V4L2_COLORSPACE_SMPTE240M: 2,
  V4L2_COLORSPACE_REC709: 3,
  V4L2_COLORSPACE_JPEG: 7,
  V4L2_COLORSPACE_BT2020: 10,
  V4L2_COLORSPACE_DCI_P3: 12,
  V4L2_YCBCR_ENC_709: 2,
  V4L2_YCBCR_ENC_XV709: 4,
  V4L2_YCBCR_ENC_BT2020: 6,
  V4L2_YCBCR_ENC_SMPTE240M: 8,
  V4L2_QUANTIZATION_FULL_RANGE: 1,
  V4L2_XFER_FUNC_SMPTE2084: 7,
  V4L2_FRMSIZE_TYPE_DISCRETE: 1,
  V4L2_BUF_FLAG_ERROR: 0x40,
  V4L2_BUF_FLAG_TIMESTAMP_MASK: 0xe000,
  V4L2_BUF_FLAG_TIMESTAMP_MONOTONIC: 0x2000,
  UVC_EVENT_DISCONNECT: 0x0800_0001,
  UVC_EVENT_STREAMON: 0x0800_0002,
  UVC_EVENT_STREAMOFF: 0x0800_0003,
  UVC_EVENT_SETUP: 0x0800_0004,
  UVC_EVENT_DATA: 0x0800_0005,
  V4L2_PIX_FMT_MJPEG: fourcc('MJPG'),
  V4L2_PIX_FMT_JPEG: fourcc('JPEG'),
  V4L2_PIX_FMT_YUYV: fourcc('YUYV'),
  V4L2_PIX_FMT_YUV420: fourcc('YU12'),
} as const;
