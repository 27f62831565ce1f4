import { Observable } from 'rxjs';
import { deviceSpec } from '../../config/settings/specs.js';
import type { Clock } from '../../model/clock.js';
import { codeOf, DeviceMissingError, messageOf } from '../../model/errors.js';
import type { Picture, VideoMode } from '../../model/media.js';
import type { Source } from '../../model/ports.js';
import { bestMode } from '../picture/camera-modes.js';
import { endOfImage } from '../jpeg/jpeg.js';
import type { RawPicture } from '../picture/raw-picture.js';
import { CONSTANTS as C } from './abi.js';
import { findCamera, modesOf, PIXEL_FORMATS } from './cameras.js';
import { tagsOf } from './signal-tags.js';
import type { Struct } from './struct.js';
import { VideoDevice, type Format } from './video-device.js';
import { watch } from './watch.js';

const BUFFERS = 4;

export async function openCamera(wanted: string, mode: VideoMode, clock: Clock): Promise<Source<Picture>> {
  const { id, name, path } = await findCamera(wanted);
  const device = await VideoDevice.open(path, 'capture');
  const explain = (error: unknown): DeviceMissingError => {
    const known: Record<string, string> = {
      EBUSY: 'is in use by another program. Close that one.',
      ENODEV: 'was unplugged.',
      ENOSPC: 'needs more USB bandwidth than is left. Use another port or a lower --quality.',
    };
    const cause = known[codeOf(error) ?? ''] ?? `failed: ${messageOf(error)}.`;
    return new DeviceMissingError(`The camera "${name}" (${path}) ${cause}`);
  };
  let format: Format;
  try {
    format = await start(device, mode);
  } catch (error) {
    await device.close();
    throw explain(error);
  }

  let unwatch: (() => void) | undefined;
  const media$ = new Observable<Picture>((subscriber) => {
    unwatch = watch(device.fd, C.POLLIN, () => {
      try {
        const buffer = device.dequeue();
        if (!buffer) return;
        const picture = copyOut(device, buffer, format, clock);
        device.queue(buffer.get('index'));
        if (picture) subscriber.next(picture);
      } catch (error) {
        subscriber.error(explain(error));
      }
    });
    return unwatch;
  });
  const close = (): Promise<void> => {
    unwatch?.();
    return device.close();
  };
  return { stableSpec: deviceSpec('camera', id), mayIdle: false, media$, close };
}

async function start(device: VideoDevice, wanted: VideoMode): Promise<Format> {
  const mode = bestMode(modesOf(device, wanted), wanted);
  const format = mode && (await device.setFormat(mode.pixelFormat, mode));
  if (!format || !PIXEL_FORMATS.has(format.pixelFormat)) throw new Error('it offers neither MJPEG nor YUYV');
  await device.requestRate(wanted.fps);
  device.mapBuffers(BUFFERS);
  device.buffers.forEach((_, index) => device.queue(index));
  await device.stream(true);
  return format;
}

function copyOut(
  device: VideoDevice,
  buffer: Struct<'v4l2_buffer'>,
  format: Format,
  clock: Clock,
): Picture | RawPicture | undefined {
  const flags = buffer.get('flags');
  const used = device.buffers[buffer.get('index')]?.bytes.subarray(0, buffer.get('bytesused'));
  if (!used || flags & C.V4L2_BUF_FLAG_ERROR) return undefined;
  const stampUs = buffer.get('timestamp.tv_sec') * 1e6 + buffer.get('timestamp.tv_usec');
  const monotonic = (flags & C.V4L2_BUF_FLAG_TIMESTAMP_MASK) === C.V4L2_BUF_FLAG_TIMESTAMP_MONOTONIC;
  const capturedUs = monotonic && stampUs > 0 ? stampUs : clock.nowUs();
  if (PIXEL_FORMATS.get(format.pixelFormat) === 'mjpeg') {
    return { format: 'mjpeg', data: Buffer.from(used.subarray(0, endOfImage(used, 0))), capturedUs };
  }
  const { width, height } = format;
  const strideBytes = format.strideBytes || 2 * width;
  if (used.length < strideBytes * height) return undefined;
  const tags = tagsOf(format.signal, height);
  return { format: 'yuyv', width, height, strideBytes, tags, data: Buffer.from(used), capturedUs };
}
