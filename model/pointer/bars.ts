// What a picture alone tells of black bars. A film has them too, so only the pointer can prove them.
import { areaBy, AXES, ACROSS, endOf, LENGTH, type Area, type Axis } from './area.js';
import type { Grey } from './changes.js';

/** Video's black is 16 where a capture device takes it for full range, and JPEG adds noise. */
const BLACK = 28;
/** Brighter than the ringing that JPEG leaves beside an edge. */
const LIT = 72;
/** That ringing stays within one block. */
const RINGING = 8;
/** Monitors' widths over their heights. */
const SHAPES = [5 / 4, 4 / 3, 3 / 2, 1.54, 16 / 10, 5 / 3, 16 / 9, 21 / 9, 64 / 27, 43 / 18, 12 / 5, 32 / 9];
const SHAPE_TOLERANCE = 0.012;

/** The share of one row or column, within `area`, that is brighter than `level`. */
function shareAbove(level: number, { data, width }: Grey, area: Area, axis: Axis, line: number): number {
  const across = ACROSS[axis];
  let count = 0;
  for (let at = area[across]; at < endOf(area, across); at++)
    if (data[axis === 'x' ? at * width + line : line * width + at]! > level) count++;
  return count / area[LENGTH[across]];
}

const rounded = (area: Area): Area =>
  areaBy((axis) => [Math.round(area[axis]), Math.round(area[LENGTH[axis]])]);

/** What is left of `within` without equal dark margins on opposite sides. All is in pixels. */
export function withoutDarkMargins(grey: Grey, within: Area): Area {
  const area = rounded(within);
  return areaBy((axis) => {
    const length = area[LENGTH[axis]];
    const dark = (line: number): boolean =>
      shareAbove(BLACK, grey, area, axis, line) < 0.3 && shareAbove(LIT, grey, area, axis, line) < 0.004;
    const depth = (from: number, step: number): number => {
      let lines = 0;
      while (lines < length / 2 && dark(from + step * lines)) lines++;
      return lines;
    };
    const before = depth(area[axis], 1);
    const after = depth(endOf(area, axis) - 1, -1);
    // Bars differ a little, since a picture starts on an even pixel.
    if (Math.abs(before - after) <= 2) return [area[axis] + before, Math.max(0, length - before - after)];
    const margin = Math.min(before, after);
    return [area[axis] + margin, length - 2 * margin];
  });
}

/** The screen between what may be bars: they lie on two sides only, and leave a monitor's shape, upright or not. */
export function betweenBars(grey: Grey, within: Area): Area | undefined {
  const inner = withoutDarkMargins(grey, within);
  const [axis, ...more] = AXES.filter((each) => within[LENGTH[each]] - inner[LENGTH[each]] > RINGING);
  if (!axis || more.length > 0) return undefined;
  const screen = areaBy((each) => {
    const source = each === axis ? inner : within;
    return [source[each], source[LENGTH[each]]];
  });
  const shape = Math.max(screen.width / screen.height, screen.height / screen.width);
  return SHAPES.some((each) => Math.abs(shape / each - 1) < SHAPE_TOLERANCE) ? screen : undefined;
}

/** Whether a film may have this shape as well as a monitor: 2.35, 2.39 or 2.4 to 1. */
export function isShapeOfFilm({ width, height }: Area): boolean {
  const shape = width / height;
  return Math.abs(shape - 2.35) < 0.01 || (shape > 2.38 && shape < 2.5);
}

/** The share of the pixels around `screen` that are lit. Anything above 0 shows that they are no bars. */
export function litAround({ data, width, height }: Grey, screen: Area): number {
  const left = screen.x - RINGING;
  const right = endOf(screen, 'x') + RINGING;
  let lit = 0;
  let filled = 0;
  let all = 0;
  for (let y = 0; y < height; y++) {
    const beside = y >= screen.y - RINGING && y < endOf(screen, 'y') + RINGING;
    for (let x = 0; x < width; x++) {
      if (beside && x >= left && x < right) continue;
      const level = data[y * width + x]!;
      all++;
      if (level > LIT) lit++;
      if (level > BLACK) filled++;
    }
  }
  // A dark grey desktop has nothing lit, and yet is not black.
  if (filled > all / 2) return filled / all;
  return lit < 4 ? 0 : lit / all;
}
