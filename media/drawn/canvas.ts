/**
 * A picture that is drawn once, and small sprites that are put on it for each frame.
 *
 * Rejected: drawing each frame from SVG, which takes many times longer than encoding it.
 */
import sharp from 'sharp';
import type { Size } from '../../model/media.js';
import type { Rgb } from '../../model/measuring/stimulus.js';

const QUALITY = 88;

// Nothing is drawn twice, so a cache would only hold memory.
sharp.cache(false);

export interface Box extends Size {
  x: number;
  y: number;
}

/** RGBA pixels, and where on the canvas they belong. */
export interface Sprite extends Box {
  data: Buffer;
}

function render(svg: string, { x, y, width, height }: Box, scale: number) {
  const size = `width="${width}" height="${height}" viewBox="${x} ${y} ${width} ${height}"`;
  return sharp(
    Buffer.from(
      `<svg xmlns="http://www.w3.org/2000/svg" ${size}><g transform="scale(${scale})">${svg}</g></svg>`,
    ),
  );
}

/** All places and lengths are in the drawing's units, each of which is `scale` pixels. */
export class Canvas {
  private readonly pixels: Buffer;

  private constructor(
    private readonly size: Size,
    private readonly scale: number,
    private readonly backdrop: Buffer,
  ) {
    this.pixels = Buffer.from(backdrop);
  }

  static async from(svg: string, { width, height }: Size, scale: number): Promise<Canvas> {
    const backdrop = await render(svg, { x: 0, y: 0, width, height }, scale).removeAlpha().raw().toBuffer();
    return new Canvas({ width, height }, scale, backdrop);
  }

  /** The part of a drawing that lies in `box`. */
  async sprite(svg: string, box: Box): Promise<Sprite> {
    const place = this.inPixels(box);
    return { ...place, data: await render(svg, place, this.scale).ensureAlpha().raw().toBuffer() };
  }

  /** Leaves only the backdrop. */
  clear(): void {
    this.backdrop.copy(this.pixels);
  }

  /** Puts a sprite at its own place, moved by `right` and `down`. */
  put({ data, ...sprite }: Sprite, right = 0, down = 0): void {
    const { pixels, size, scale } = this;
    const left = sprite.x + Math.round(right * scale);
    const top = sprite.y + Math.round(down * scale);
    for (let y = Math.max(0, top); y < Math.min(size.height, top + sprite.height); y++) {
      for (let x = Math.max(0, left); x < Math.min(size.width, left + sprite.width); x++) {
        const from = 4 * ((y - top) * sprite.width + x - left);
        const to = 3 * (y * size.width + x);
        const alpha = data[from + 3]! / 255;
        for (let channel = 0; alpha > 0 && channel < 3; channel++)
          pixels[to + channel]! += Math.round(alpha * (data[from + channel]! - pixels[to + channel]!));
      }
    }
  }

  fill(colour: Rgb, box: Box): void {
    const { x, y, width, height } = this.inPixels(box);
    const { size } = this;
    const pattern = Uint8Array.from(colour);
    const right = Math.min(size.width, x + width);
    for (let row = y; row < Math.min(size.height, y + height); row++)
      this.pixels.fill(pattern, 3 * (row * size.width + x), 3 * (row * size.width + right));
  }

  /** Nothing may be drawn until this has resolved. */
  toJpeg(): Promise<Uint8Array> {
    const raw = { ...this.size, channels: 3 } as const;
    // Some hosts assume the standard Huffman tables.
    return sharp(this.pixels, { raw }).jpeg({ quality: QUALITY, optimiseCoding: false }).toBuffer();
  }

  private inPixels({ x, y, width, height }: Box): Box {
    const { scale } = this;
    const left = Math.round(x * scale);
    const top = Math.round(y * scale);
    return {
      x: left,
      y: top,
      width: Math.max(1, Math.round((x + width) * scale) - left),
      height: Math.max(1, Math.round((y + height) * scale) - top),
    };
  }
}
