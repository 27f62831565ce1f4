/**
 * Goal: find where in the picture the flashes are, however small the screen and however busy the room.
 *
 * The few frames with the sharpest rises are taken to be flashes. The region is the largest patch of
 * pixels that rose in most of them, which one white frame or a passer-by does not change.
 *
 * Rejected: each pixel's range over time, which anything that moves can match.
 */

/** Frames are sampled to this size. Its width suits the watermark's 20 blocks. */
export const GRID = { width: 80, height: 48 };
export const PIXELS = GRID.width * GRID.height;

const SHARPEST_FRAMES = 8;
const SHARE_OF_BEST = 0.6;

export interface Region {
  pixels: number[];
  /** How sharply the picture rose, to compare one stretch of a recording with another. */
  strength: number;
}

/** The sum of squared rises from the plane before the one at `start`, over its first `pixels`. */
export function riseOf(planes: Uint8Array, start: number, pixels: number): number {
  let sum = 0;
  for (let at = start; at < start + pixels; at++) {
    const rise = planes[at]! - planes[at - PIXELS]!;
    if (rise > 0) sum += rise * rise;
  }
  return sum;
}

/** `planes` holds one value for each pixel of each frame, and `rises` the `riseOf` each frame. */
export function findRegion(planes: Uint8Array, rises: readonly number[], pixels: number): Region {
  const sharpest = rises
    .map((rise, frame) => ({ rise, frame }))
    .filter(({ rise }) => rise > 0)
    .sort((a, b) => b.rise - a.rise)
    .slice(0, SHARPEST_FRAMES);
  const scores = new Uint16Array(PIXELS);
  for (const { frame } of sharpest) {
    for (let pixel = 0, at = frame * PIXELS; pixel < pixels; pixel++, at++) {
      scores[pixel]! += Math.max(0, planes[at]! - planes[at - PIXELS]!);
    }
  }
  const threshold = SHARE_OF_BEST * Math.max(...scores);
  return { pixels: largestPatch(scores, threshold), strength: sharpest[1]?.rise ?? sharpest[0]?.rise ?? 0 };
}

function largestPatch(scores: Uint16Array, threshold: number): number[] {
  const seen = new Uint8Array(PIXELS);
  let largest: number[] = [];
  for (let seed = 0; seed < PIXELS; seed++) {
    const patch: number[] = [];
    const visit = (pixel: number): void => {
      if (seen[pixel] !== 0 || scores[pixel]! < threshold) return;
      seen[pixel] = 1;
      patch.push(pixel);
    };
    visit(seed);
    // The patch grows while it is walked.
    for (const pixel of patch) {
      if (pixel % GRID.width > 0) visit(pixel - 1);
      if (pixel % GRID.width < GRID.width - 1) visit(pixel + 1);
      visit(pixel - GRID.width);
      visit(pixel + GRID.width);
    }
    if (patch.length > largest.length) largest = patch;
  }
  return largest;
}
