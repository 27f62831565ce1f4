import type { Grey } from '../model/pointer/changes.js';

/** A JPEG's brightness. It is decoded on the thread pool, by a library that is loaded on first use. */
export async function greyOf(jpeg: Uint8Array): Promise<Grey> {
  const { default: sharp } = await import('sharp');
  const { data, info } = await sharp(jpeg, { failOn: 'none' })
    .greyscale()
    .raw()
    .toBuffer({ resolveWithObject: true });
  return { data, width: info.width, height: info.height };
}
