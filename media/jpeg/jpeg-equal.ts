import { asBuffer } from '../bytes.js';
import { endOfImage, inspectJpeg } from './jpeg.js';

/** Only the scan is compared, since capture devices put counters in the header and leave padding after the end. */
export function sameJpegPicture(a: Uint8Array, b: Uint8Array): boolean {
  const scanOf = (data: Uint8Array): Uint8Array => {
    const at = inspectJpeg(data)?.scanOffset;
    return at === undefined ? data : data.subarray(at, endOfImage(data, at));
  };
  return a === b || asBuffer(scanOf(a)).equals(scanOf(b));
}
