import { asBuffer } from '../bytes.js';
import { MARKER } from './jpeg.js';

const APP1 = 0xe1;
const SIGNATURE = 'Exif\0\0';
const ORIENTATION_TAG = 0x0112;
const ENTRY_BYTES = 12;

/** Whether a JPEG's EXIF asks for it to be turned or mirrored, which no camera's host does. */
export function isTurned(jpeg: Uint8Array): boolean {
  const data = asBuffer(jpeg);
  for (let at = 2; at + 4 <= data.length && data[at] === 0xff && data[at + 1] !== MARKER.SOS;) {
    const end = at + 2 + data.readUInt16BE(at + 2);
    const tiffAt = at + 4 + SIGNATURE.length;
    if (data[at + 1] === APP1 && data.toString('latin1', at + 4, tiffAt) === SIGNATURE) {
      const orientation = orientationIn(data.subarray(tiffAt, end));
      return orientation >= 2 && orientation <= 8;
    }
    at = end;
  }
  return false;
}

/** From the first directory of a TIFF structure; 0 if it is not there. */
function orientationIn(tiff: Buffer): number {
  const littleEndian = tiff.toString('latin1', 0, 2) === 'II';
  const read = (at: number, bytes: number): number => {
    if (at + bytes > tiff.length) return 0;
    return littleEndian ? tiff.readUIntLE(at, bytes) : tiff.readUIntBE(at, bytes);
  };
  const directoryAt = read(4, 4);
  const end = Math.min(tiff.length, directoryAt + 2 + ENTRY_BYTES * read(directoryAt, 2));
  for (let at = directoryAt + 2; at < end; at += ENTRY_BYTES) {
    if (read(at, 2) === ORIENTATION_TAG) return read(at + 8, 2);
  }
  return 0;
}
