// A picture that costs a codec about what a camera's does. A flat or still one would cost a fraction of that.
import type { Picture, Size } from '../../../model/media.js';

/** The sensor's noise, in levels from its lowest to its highest. */
const NOISE_LEVELS = 10;
/** How far the scene moves in a frame, as a share of its width. */
const PAN = 1 / 300;
/** Cycles across the picture and height in levels: light and shade, things, and their texture. */
const WAVES = [
  { cycles: 1.3, levels: 40 },
  { cycles: 11, levels: 18 },
  { cycles: 67, levels: 7 },
];
const MID_LEVEL = 128;

const profile = (length: number, width: number, shift: number): Int16Array =>
  Int16Array.from({ length }, (_, at) =>
    WAVES.reduce(
      (sum, { cycles, levels }) => sum + levels * Math.sin(2 * Math.PI * cycles * (at / width + shift)),
      0,
    ),
  );

/** Frame `number` of a slow pan, with noise of its own. */
export function sceneFrame({ width, height }: Size, number: number): Picture {
  const across = profile(width, width, number * PAN);
  const down = profile(height, width, (number * PAN) / 2);
  const data = new Uint8Array(2 * width * height);
  let random = number + 1;
  for (let y = 0, at = 0; y < height; y++) {
    const row = down[y]!;
    for (let x = 0; x < width; x++) {
      // A linear congruential generator, whose top bits are even enough for noise.
      random = (Math.imul(random, 1664525) + 1013904223) | 0;
      const column = across[x]!;
      data[at++] = MID_LEVEL + ((column + row) >> 1) + (((random >> 16) * NOISE_LEVELS) >> 16);
      data[at++] = MID_LEVEL + ((x & 1 ? column : row) >> 2);
    }
  }
  return { format: 'yuyv', width, height, strideBytes: 2 * width, data, capturedUs: 0 };
}
