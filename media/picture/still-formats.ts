// Tells a still picture from footage, mostly by its first bytes.
import { open } from 'node:fs/promises';
import { JpegSplitter } from '../jpeg/jpeg-splitter.js';
import { requireFile } from '../require-file.js';

/** Reaches past the colour profile of an animation. */
const HEAD_BYTES = 1 << 18;
/** Reaches the second frame of concatenated JPEGs. */
const JPEG_HEAD_BYTES = 16 << 20;
/** A phone's photo may have further JPEGs behind it, such as a depth map. */
const PHOTO_NAME = /\.(jpe?g|jfif|mpo)$/i;
const WEBP_ANIMATION_FLAG = 2;

export const startsAsJpeg = (head: Buffer): boolean => head[0] === 0xff && head[1] === 0xd8;

/** Whether these first bytes are of a PNG, WebP, TIFF, AVIF or HEIC that is not an animation. */
export function startsAsStill(head: Buffer): boolean {
  const start = head.toString('latin1', 0, 16);
  if (start.startsWith('\x89PNG')) return !head.subarray(0, head.indexOf('IDAT')).includes('acTL');
  if (start.slice(8, 12) === 'WEBP')
    return !start.endsWith('VP8X') || !((head[20] ?? 0) & WEBP_ANIMATION_FLAG);
  return ['II*\0', 'MM\0*'].includes(start.slice(0, 4)) || /^ftyp(avif|heic|heix|mif1)/.test(start.slice(4));
}

/** Whether the file is one picture, of a kind for `Still`. Throws if there is no such file. */
export async function isStill(path: string): Promise<boolean> {
  const fileBytes = requireFile(path);
  const head = await readHead(path, Math.min(fileBytes, HEAD_BYTES));
  if (startsAsJpeg(head)) {
    return (
      PHOTO_NAME.test(path) || countJpegs(await readHead(path, Math.min(fileBytes, JPEG_HEAD_BYTES))) < 2
    );
  }
  if (head.toString('latin1', 0, 4) === 'GIF8') return !(await isAnimated(path));
  return startsAsStill(head) || /\.svg$/i.test(path);
}

async function readHead(path: string, bytes: number): Promise<Buffer> {
  const file = await open(path);
  try {
    const { buffer, bytesRead } = await file.read(Buffer.alloc(bytes), 0, bytes, 0);
    return buffer.subarray(0, bytesRead);
  } finally {
    await file.close();
  }
}

function countJpegs(data: Buffer): number {
  let count = 0;
  const splitter = new JpegSplitter(() => count++);
  for (let at = 0; at < data.length && count < 2; at += HEAD_BYTES)
    splitter.push(data.subarray(at, at + HEAD_BYTES));
  return count;
}

/** A GIF's header does not say, so its frames have to be counted. */
async function isAnimated(path: string): Promise<boolean> {
  const { default: sharp } = await import('sharp');
  const found = await sharp(path)
    .metadata()
    .catch(() => undefined);
  return (found?.pages ?? 1) > 1;
}
