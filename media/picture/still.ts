import { readFile } from 'node:fs/promises';
import type Sharp from 'sharp';
import { FarcamError, messageOf, UsageError } from '../../model/errors.js';
import { MAX_FRAME_BYTES } from '../../model/limits.js';
import type { Size } from '../../model/media.js';
import { requireFile } from '../require-file.js';

export const MAX_STILL_BYTES = 128 << 20;
/** Room for the 108 megapixels of a phone, and not for a small file that unpacks to gigabytes. */
const MAX_PIXELS = 120_000_000;
/** Tried in turn until the JPEG is small enough. */
const QUALITIES = [90, 75, 50, 30, 15, 5, 1];
/** Fitting a picture to this reads all of it, and so finds damage. */
const TRIAL_SIZE = { width: 16, height: 16 };

/** A picture that is known to decode. It keeps its bytes, so its file may change or go. */
export class Still {
  private constructor(
    private readonly sharp: typeof Sharp,
    private readonly bytes: Buffer,
    private readonly hasProfile: boolean,
  ) {}

  static async read(path: string): Promise<Still> {
    if (requireFile(path) > MAX_STILL_BYTES)
      throw new UsageError(`${path} is over ${MAX_STILL_BYTES >> 20} MB. Use a smaller picture.`);
    return Still.from(await readFile(path), path);
  }

  /** Throws a UsageError about `name` unless the picture can be shown. */
  static async from(bytes: Buffer, name: string): Promise<Still> {
    if (bytes.length === 0) throw new UsageError(`${name} is empty. Name a picture.`);
    const { default: sharp } = await import('sharp');
    // Each size is made once, so a cache would only hold memory.
    sharp.cache(false);
    const refuse = (error: unknown): never => {
      throw new UsageError(`${name} ${explain(messageOf(error))}`);
    };
    const { width, height, compression, hasProfile } = await sharp(bytes, { limitInputPixels: false })
      .metadata()
      .catch(refuse);
    if (width * height > MAX_PIXELS) {
      throw new UsageError(
        `${name} is ${width}x${height}, over ${MAX_PIXELS / 1e6} megapixels. Use a smaller picture.`,
      );
    }
    if (compression === 'hevc')
      throw new UsageError(`${name} is HEIC, which Farcam cannot read. Export it as JPEG.`);
    const still = new Still(sharp, bytes, hasProfile);
    await still.toJpeg(TRIAL_SIZE).catch(refuse);
    return still;
  }

  /** Upright, in sRGB, over black and between black bars, as a JPEG like a webcam's. */
  async toJpeg({ width, height }: Size, maxBytes = MAX_FRAME_BYTES): Promise<Uint8Array> {
    // Many cameras write JPEGs that raise a warning and look fine.
    const image = this.sharp(this.bytes, { failOn: 'error', autoOrient: true });
    // sharp works on 16 bits in Display P3. Unasked it would stay there, and asked it would take untagged ones for P3.
    if (this.hasProfile) image.withIccProfile('srgb', { attach: false });
    const { data, info } = await image
      .flatten({ background: 'black' })
      .resize(width, height, { fit: 'contain', background: 'black' })
      .toColourspace('srgb')
      .raw()
      .toBuffer({ resolveWithObject: true });
    for (const quality of QUALITIES) {
      // Some hosts assume the standard Huffman tables.
      const jpeg = await this.sharp(data, { raw: info }).jpeg({ quality, optimiseCoding: false }).toBuffer();
      if (jpeg.length <= maxBytes) return jpeg;
    }
    throw new FarcamError(`The picture does not fit in ${maxBytes} bytes.`);
  }
}

function explain(reason: string): string {
  if (reason.includes('unsupported image format'))
    return 'is not a picture that Farcam can read. Use JPEG, PNG, WebP, AVIF, TIFF, GIF or SVG.';
  return `is damaged or cut short (${reason.split('\n')[0]?.trim()}). Copy or export it again.`;
}
