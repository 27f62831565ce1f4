// libjpeg-turbo as the JPEG encoder of a relay that has it. It is driven like a device, with the same way back to FFmpeg.
import type { Log } from '../../../model/ports.js';
import { ExternalJpeg } from './external-jpeg.js';

/** The lowest at which a call's frames keep the SSIM that FFmpeg's encoder gives them. */
const QUALITY = 80;

/** Resolves with what makes encoders, or with undefined where the library is not installed. */
export async function loadLibraryJpeg(log: Log): Promise<(() => ExternalJpeg) | undefined> {
  // The bindings load only on Linux.
  const library = await import('../../linux/turbo-jpeg.js').catch(() => undefined);
  if (!library?.isInstalled) return undefined;
  const user = {
    name: 'libjpeg-turbo',
    giveUp: (reason = '') => log('warn', `FFmpeg now encodes the JPEGs. ${reason}`),
  };
  return () => new ExternalJpeg(user, () => Promise.resolve(new library.TurboJpeg()), QUALITY);
}
