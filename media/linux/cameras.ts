// Finds V4L2 cameras, their modes, and names for them that survive replugging.
import { existsSync, realpathSync } from 'node:fs';
import { attribute, entries } from '../../config/sysfs.js';
import { DeviceMissingError } from '../../model/errors.js';
import type { Size } from '../../model/media.js';
import type { CameraMode } from '../picture/camera-modes.js';
import { pickDevice, type ListedDevice } from '../sources/device-names.js';
import { CONSTANTS as C } from './abi.js';
import { tryIoctl } from './libc.js';
import { Struct } from './struct.js';
import { VideoDevice, type Identity } from './video-device.js';

const SYSFS = '/sys/class/video4linux';
/** Guards against a driver whose list never ends. */
const MAX_LISTED = 256;

export const PIXEL_FORMATS = new Map<number, CameraMode['format']>([
  [C.V4L2_PIX_FMT_MJPEG, 'mjpeg'],
  [C.V4L2_PIX_FMT_JPEG, 'mjpeg'],
  [C.V4L2_PIX_FMT_YUYV, 'yuyv'],
]);

export type VideoNode = ListedDevice & Identity & { ids: string[] };

async function identify(path: string): Promise<Identity> {
  const device = await VideoDevice.open(path, 'capture');
  try {
    return device.identify();
  } finally {
    await device.close();
  }
}

/** Every node that can be opened. Opening one starts no stream and lights no lamp. */
export async function listVideoNodes(): Promise<VideoNode[]> {
  const names = entries(SYSFS).filter((name) => name.startsWith('video'));
  const nodes: (Identity & { path: string; ids: string[] })[] = [];
  for (const name of names.sort((a, b) => a.localeCompare(b, 'en', { numeric: true }))) {
    const path = `/dev/${name}`;
    const identity = await identify(path).catch(() => undefined);
    if (!identity) continue;
    const serial = attribute(`${SYSFS}/${name}/device/../serial`);
    const index = Number(attribute(`${SYSFS}/${name}/index`));
    const model = `id=${identity.card}${index > 0 ? `/${index}` : ''}`;
    nodes.push({
      ...identity,
      path,
      ids: [serial ? `${model}#${serial}` : model, `${model}@${identity.bus}`],
    });
  }
  // Twins without serial numbers can be told apart only by their ports.
  return nodes.map((node) => {
    const alone = nodes.every((other) => other === node || other.ids[0] !== node.ids[0]);
    return { ...node, name: node.card, id: node.ids[alone ? 0 : 1] ?? '' };
  });
}

/** `wanted` is a path, an id, part of a name, or empty for the first real camera. */
export async function findCamera(wanted: string): Promise<VideoNode> {
  const cameras = (await listVideoNodes()).filter(({ captures }) => captures);
  if (wanted.startsWith('/')) {
    const path = existsSync(wanted) ? realpathSync(wanted) : wanted;
    const camera = cameras.find((each) => each.path === path);
    if (camera) return camera;
    const identity = await identify(wanted);
    if (identity.captures) return { ...identity, path, id: wanted, ids: [], name: identity.card };
    throw new DeviceMissingError(
      `${wanted} (${identity.card}) delivers no pictures. "farcam devices" lists cameras.`,
    );
  }
  const [known, twin] = cameras.filter(({ ids }) => ids.includes(wanted));
  if (known && !twin) return { ...known, id: wanted };
  // A loopback device may be this very call's output, and a codec's nodes both capture and output.
  const candidates =
    wanted === '' ? cameras.filter((each) => each.driver !== 'v4l2 loopback' && !each.outputs) : cameras;
  return pickDevice('camera', candidates, wanted);
}

function enumerate<T extends { bytes: Buffer }>(
  ask: (index: number) => T,
  succeeds: (entry: T) => boolean,
): T[] {
  const entries: T[] = [];
  while (entries.length < MAX_LISTED) {
    const entry = ask(entries.length);
    if (!succeeds(entry)) break;
    entries.push(entry);
  }
  return entries;
}

/** The MJPEG and YUYV modes. Where a camera takes any size, `wanted` stands for them all. */
export function modesOf({ fd }: VideoDevice, wanted: Size): (CameraMode & { pixelFormat: number })[] {
  const END = ['EINVAL', 'ENOTTY'];
  const sizesOf = (pixelFormat: number): Size[] =>
    enumerate(
      (index) => new Struct('v4l2_frmsizeenum', { index, pixel_format: pixelFormat }),
      (entry) => tryIoctl(fd, 'VIDIOC_ENUM_FRAMESIZES', entry, ...END),
    ).map((entry) =>
      entry.get('type') === C.V4L2_FRMSIZE_TYPE_DISCRETE
        ? { width: entry.get('discrete.width'), height: entry.get('discrete.height') }
        : {
            width: Math.min(wanted.width, entry.get('stepwise.max_width')),
            height: Math.min(wanted.height, entry.get('stepwise.max_height')),
          },
    );
  const rateOf = (pixelFormat: number, { width, height }: Size): number => {
    const rates = enumerate(
      (index) => new Struct('v4l2_frmivalenum', { index, pixel_format: pixelFormat, width, height }),
      (entry) => tryIoctl(fd, 'VIDIOC_ENUM_FRAMEINTERVALS', entry, ...END),
    ).map((entry) => entry.get('discrete.denominator') / (entry.get('discrete.numerator') || 1));
    return rates.length > 0 ? Math.round(Math.max(...rates)) : 30;
  };
  return enumerate(
    (index) => new Struct('v4l2_fmtdesc', { index, type: C.V4L2_BUF_TYPE_VIDEO_CAPTURE }),
    (entry) => tryIoctl(fd, 'VIDIOC_ENUM_FMT', entry, ...END),
  ).flatMap((entry) => {
    const pixelFormat = entry.get('pixelformat');
    const format = PIXEL_FORMATS.get(pixelFormat);
    if (!format) return [];
    const sizes = sizesOf(pixelFormat);
    if (sizes.length === 0) sizes.push({ width: wanted.width, height: wanted.height });
    return sizes.map((size) => ({ ...size, fps: rateOf(pixelFormat, size), format, pixelFormat }));
  });
}
