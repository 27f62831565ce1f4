// 8-bit 4:2:0 pictures in three planes, as a hardware encoder takes them.
import type { Size } from '../../model/media.js';

export interface Plane {
  bytes: Uint8Array;
  strideBytes: number;
}

export interface PlanarPicture extends Size {
  /** Y, Cb and Cr. */
  planes: readonly Plane[];
}

/** Of the luma plane in a device's buffer. The chroma planes follow it, each with half of both. */
export interface PlanarLayout {
  strideBytes: number;
  rows: number;
}

export const bytesOf = ({ strideBytes, rows }: PlanarLayout): number => 1.5 * strideBytes * rows;

/**
 * Copies a picture into a buffer that may be wider and higher. The last column and row are repeated into the
 * padding, because an encoder's blocks reach into it, and a sharp edge there would ring in the visible part.
 */
export function copyPlanes(picture: PlanarPicture, into: Uint8Array, layout: PlanarLayout): void {
  let at = 0;
  picture.planes.forEach(({ bytes, strideBytes }, index) => {
    const step = index === 0 ? 1 : 2;
    const width = Math.ceil(picture.width / step);
    const height = Math.ceil(picture.height / step);
    const wantedStride = layout.strideBytes / step;
    // Rows with no gap between them on either side go in one copy.
    const rowsAtOnce = strideBytes === width && wantedStride === width ? height : 0;
    into.set(bytes.subarray(0, rowsAtOnce * width), at);
    at += rowsAtOnce * width;
    for (let y = rowsAtOnce; y < layout.rows / step; y++, at += wantedStride) {
      const start = Math.min(y, height - 1) * strideBytes;
      into.set(bytes.subarray(start, start + width), at);
      if (wantedStride > width) into.fill(bytes[start + width - 1] ?? 0, at + width, at + wantedStride);
    }
  });
}
