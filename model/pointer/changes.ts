// Finds what differs between two pictures of a screen, which is how the host's cursor is seen.
import type { Size } from '../media.js';
import { boundsOf, type Area } from './area.js';

/** One byte of brightness for each pixel. */
export interface Grey extends Size {
  data: Uint8Array;
}

/** Above JPEG's noise and a faint highlight. A cursor has both dark and light, so some of it always differs by more. */
export const CLEAR_CHANGE = 56;
/** Changed pixels in squares of this side that touch belong together. */
const CELL = 8;
/** Fewer changed pixels than this are noise. */
const MIN_PIXELS = 5;

interface Cell {
  left: number;
  top: number;
  right: number;
  bottom: number;
  pixels: number;
}

function changedCells(before: Grey, after: Grey, threshold: number, columns: number): Map<number, Cell> {
  const cells = new Map<number, Cell>();
  const { width, height, data } = after;
  const old = before.data;
  for (let y = 0, at = 0; y < height; y++)
    for (let x = 0; x < width; x++, at++) {
      if (Math.abs(data[at]! - old[at]!) < threshold) continue;
      const key = Math.floor(y / CELL) * columns + Math.floor(x / CELL);
      let cell = cells.get(key);
      if (!cell) cells.set(key, (cell = { left: x, top: y, right: x, bottom: y, pixels: 0 }));
      cell.left = Math.min(cell.left, x);
      cell.right = Math.max(cell.right, x);
      cell.bottom = y;
      cell.pixels++;
    }
  return cells;
}

/** The bounds of each patch that differs, in pixels. Both pictures have the same size. */
export function changesBetween(before: Grey, after: Grey, threshold = CLEAR_CHANGE): Area[] {
  // A spare column keeps the end of one row from touching the start of the next.
  const columns = Math.ceil(after.width / CELL) + 1;
  const cells = changedCells(before, after, threshold, columns);
  const steps = [-columns, 0, columns].flatMap((row) => [row - 1, row, row + 1]);
  const patches: Area[] = [];
  for (const [first, { left, top }] of cells) {
    let patch = { x: left, y: top, width: 1, height: 1 };
    let pixels = 0;
    for (const keys = [first]; keys.length > 0;) {
      const key = keys.pop()!;
      const cell = cells.get(key);
      if (!cell) continue;
      cells.delete(key);
      pixels += cell.pixels;
      const size = { width: cell.right - cell.left + 1, height: cell.bottom - cell.top + 1 };
      patch = boundsOf([patch, { x: cell.left, y: cell.top, ...size }]);
      for (const step of steps) if (cells.has(key + step)) keys.push(key + step);
    }
    if (pixels >= MIN_PIXELS) patches.push(patch);
  }
  return patches;
}

/** What two of three pictures agree on, and so the screen without a cursor that moved. */
export function backgroundOf(a: Grey, b: Grey, c: Grey): Grey {
  const data = new Uint8Array(a.data.length);
  for (let at = 0; at < data.length; at++) {
    const one = a.data[at]!;
    const two = b.data[at]!;
    data[at] = Math.max(Math.min(one, two), Math.min(Math.max(one, two), c.data[at]!));
  }
  return { ...a, data };
}
