import { WATERMARK_BLOCKS, watermarkOf } from '../../model/measuring/stimulus.js';
import { GRID, PIXELS } from './flash-region.js';

const MIN_CONTRAST = 96;

/** The number in a frame's bottom row; undefined if that is not a sound watermark. */
export function readWatermark(rgb: Uint8Array): number | undefined {
  const level = (block: number): number =>
    rgb[3 * (PIXELS - GRID.width + Math.floor(((block + 0.5) * GRID.width) / WATERMARK_BLOCKS)) + 1]!;
  if (level(0) - level(1) < MIN_CONTRAST) return undefined;
  const white = (block: number): boolean => 2 * level(block) > level(0) + level(1);
  let frame = 0;
  for (let block = 2; block < WATERMARK_BLOCKS - 2; block++) frame = 2 * frame + Number(white(block));
  return watermarkOf(frame).every((bit, block) => bit === white(block)) ? frame : undefined;
}
