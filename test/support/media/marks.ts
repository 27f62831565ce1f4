// Marks in the media itself, which survive scaling, H.264, RTP/JPEG and Opus.
import sharp from 'sharp';
import { seeded } from '../../simulator/virtual-time.js';

/** White, black, and eight bits. */
const BLOCKS = 10;
const BANDS = 12;
/** The middle of the mark, as a share of the picture's height. */
export const MARK_PLACE = 0.5 / BANDS;

/** Paints `id` along the top of a raw RGB picture, and encodes it as a webcam would. */
export function markedJpeg(rgb, { width, height }, id, quality) {
  for (let y = 0; y < height / BANDS; y++) {
    for (let block = 0; block < BLOCKS; block++) {
      const lit = block === 0 || (block > 1 && (id >> (block - 2)) & 1);
      const [from, to] = [block, block + 1].map(
        (edge) => 3 * (y * width + Math.round((edge * width) / BLOCKS)),
      );
      rgb.fill(lit ? 255 : 0, from, to);
    }
  }
  return sharp(rgb, { raw: { width, height, channels: 3 } })
    .jpeg({ quality, optimiseCoding: false })
    .toBuffer();
}

/** Undefined for a picture without a clean mark, such as the slate. */
export async function markOf(jpeg) {
  const pixels = await sharp(jpeg, { failOn: 'none' })
    .resize(4 * BLOCKS, 4 * BANDS, { fit: 'fill' })
    .greyscale()
    .raw()
    .toBuffer();
  const levels = Array.from({ length: BLOCKS }, (_, block) => pixels[4 * BLOCKS + 4 * block + 2]);
  if (levels[0] < 170 || levels[1] > 85 || levels.some((level) => level > 85 && level < 170))
    return undefined;
  return levels.slice(2).reduce((id, level, bit) => id + ((level > 128) << bit), 0);
}

/** Four seconds of noise below 1 kHz. Any 20 ms of it says where it is from. */
export const NOISE_SAMPLES = 192_000;
const random = seeded(7);
const knots = Array.from({ length: NOISE_SAMPLES / 24 }, () => 24_000 * (random() - 0.5));
const NOISE = Float32Array.from({ length: NOISE_SAMPLES }, (_, at) => {
  const knot = Math.floor(at / 24);
  const share = (1 - Math.cos((Math.PI * (at % 24)) / 24)) / 2;
  return knots[knot] * (1 - share) + knots[(knot + 1) % knots.length] * share;
});

export function noiseSound(first, samples) {
  const values = Int16Array.from(
    { length: 2 * samples },
    (_, at) => NOISE[(first + (at >> 1)) % NOISE_SAMPLES],
  );
  return new Uint8Array(values.buffer);
}

export const WINDOW = 960;
const STRIDE = 12;
const MATCH = 0.85;

/** The correlation of the mono sound at `from` with the noise at `place`. */
export function likeness(heard, from, place, samples = WINDOW, stride = STRIDE) {
  let both = 0;
  let ours = 1;
  let theirs = 1;
  for (let at = 0; at < samples; at += stride) {
    const a = heard[from + at];
    const b = NOISE[(place + at) % NOISE_SAMPLES];
    both += a * b;
    ours += a * a;
    theirs += b * b;
  }
  // Much quieter sound is a fade, not the sound.
  return ours < theirs / 4 ? 0 : both / Math.sqrt(ours * theirs);
}

/** Where in the noise the mono sound at `from` lies: near `expected` if it is there, or else anywhere. */
export function placeInNoise(heard, from, expected) {
  const best = (first, last, step) => {
    let found;
    let most = MATCH;
    for (let place = first; place <= last; place += step) {
      const value = likeness(heard, from, place + NOISE_SAMPLES);
      if (value > most) {
        found = (place + NOISE_SAMPLES) % NOISE_SAMPLES;
        most = value;
      }
    }
    return found;
  };
  if (expected !== undefined) return best(expected - 12, expected + 12, 1);
  return heard.subarray(from, from + WINDOW).some(Boolean) ? best(0, NOISE_SAMPLES, STRIDE) : undefined;
}
