import type { Frame } from 'node-av/lib';
import type { Size } from '../../model/media.js';

/** What a container says about showing its pictures. */
export interface Geometry {
  /** Filters that turn the picture upright. */
  upright: string[];
  /** The width of a pixel over its height. */
  pixelAspect: number;
}

export const AS_STORED: Geometry = { upright: [], pixelAspect: 1 };

/** From FFmpeg's display matrix, which takes (x, y) to (a·x + c·y, b·x + d·y). */
export function uprightFilters(matrix: Buffer | null): string[] {
  if (!matrix || matrix.length < 20) return [];
  const [a = 1, b = 0, c = 0, d = 1] = [0, 4, 12, 16].map((offset) => matrix.readInt32LE(offset));
  const swapped = Math.abs(b) > Math.abs(a);
  const [acrossFlipped, downFlipped] = swapped ? [c < 0, b < 0] : [a < 0, d < 0];
  return [swapped && 'transpose=cclock_flip', acrossFlipped && 'hflip', downFlipped && 'vflip'].filter(
    (filter) => filter !== false,
  );
}

/** Filters that fit a frame into `size` whole, between black bars, as 4:2:0 with JPEG's colours. */
export function fitFilters(frame: Frame, size: Size, { upright, pixelAspect }: Geometry): string {
  const swapped = upright[0]?.startsWith('transpose') ?? false;
  const stored = (frame.width * pixelAspect) / frame.height;
  const aspect = swapped ? 1 / stored : stored;
  const even = (pixels: number): number => Math.max(2, 2 * Math.round(pixels / 2));
  const width = Math.min(size.width, even(size.height * aspect));
  const height = Math.min(size.height, even(size.width / aspect));
  // Scaling comes first, since there are usually fewer pixels to turn afterwards.
  const scaled = swapped ? `${height}:${width}` : `${width}:${height}`;
  return [
    `scale=${scaled}:flags=bilinear:out_range=full:out_color_matrix=bt470bg`,
    'format=yuv420p',
    ...upright,
    `pad=${size.width}:${size.height}:(ow-iw)/2:(oh-ih)/2`,
    'setsar=1',
  ].join(',');
}
