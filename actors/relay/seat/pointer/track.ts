/**
 * Goal: tell the cursor from everything else that changes in a feed, and learn where each position shows.
 *
 * The pointer visits irregular places. Only the cursor's patches then lie on one straight mapping of those places: a
 * caret, a clock, a highlight or a cursor of another shape does not. The capture delay is searched for with the mapping.
 *
 * Rejected: matching a template, since cursors differ by system, theme and scale.
 */
import type { Size } from '../../../../model/media.js';
import { ACROSS, AXES, LENGTH, type Area, type Axis, type Point } from '../../../../model/pointer/area.js';

/** A patch that changed, in the frame that was taken after this step of a tour. */
export interface Patch extends Area {
  step: number;
}

export interface Sighting {
  place: Point;
  patch: Patch;
}

/** The cursor's top left corner shows at `offset + scale * place`, in the frame's pixels. */
export interface Track {
  offset: Point;
  scale: Point;
  cursor: Size;
  sightings: Sighting[];
  /** How many steps late the feed showed them, at most. */
  lag: number;
}

/** Rounding, scaling and an outline that is lost against its background each move a patch by up to a pixel. */
const WITHIN_PX = 2.5;
/** Two sightings define a mapping. Chance does not bring two more into line. */
const MIN_SIGHTINGS = 4;
/** The pointer's range, in frames. */
const SCALE = { least: 0.2, most: 8 };

export const alike = (a: Size, b: Size): boolean =>
  Math.abs(a.width - b.width) <= 3 && Math.abs(a.height - b.height) <= 3;

const mean = (values: number[]): number => values.reduce((sum, value) => sum + value, 0) / values.length;

/** By least squares. */
export function trackThrough(sightings: Sighting[], lag: number): Track {
  const offset = { x: 0, y: 0 };
  const scale = { x: 0, y: 0 };
  for (const axis of AXES) {
    const middle = mean(sightings.map(({ place }) => place[axis]));
    scale[axis] =
      mean(sightings.map(({ place, patch }) => (place[axis] - middle) * patch[axis])) /
      mean(sightings.map(({ place }) => (place[axis] - middle) ** 2));
    offset[axis] = mean(sightings.map(({ patch }) => patch[axis])) - scale[axis] * middle;
  }
  const side = (length: keyof Size): number => mean(sightings.map(({ patch }) => patch[length]));
  return { offset, scale, cursor: { width: side('width'), height: side('height') }, sightings, lag };
}

function sightingsOn({ offset, scale, lag }: Track, patches: Patch[], places: readonly Point[]): Sighting[] {
  const found = new Map<Point, Sighting>();
  for (const patch of patches)
    // A delay near a whole number of steps falls now on one side of it, and now on the other.
    for (let late = Math.max(0, lag - 2); late <= lag + 2; late++) {
      const place = places[patch.step - late];
      if (place && AXES.every((on) => Math.abs(offset[on] + scale[on] * place[on] - patch[on]) <= WITHIN_PX))
        found.set(place, { place, patch });
    }
  return [...found.values()];
}

/** Undefined if nothing in the feed followed the pointer through `places`. */
export function trackOf(
  patches: Patch[],
  places: readonly Point[],
  frame: Size,
  maxLag: number,
): Track | undefined {
  let best: Track | undefined;
  const plausible = ({ scale }: Track): boolean =>
    AXES.every((axis) => {
      const frames = scale[axis] / frame[LENGTH[axis]];
      return frames > SCALE.least && frames < SCALE.most;
    });
  for (const first of patches) {
    const kin = patches.filter((patch) => alike(patch, first));
    if (kin.length <= (best?.sightings.length ?? MIN_SIGHTINGS - 1)) continue;
    for (const second of kin.filter(({ step }) => step > first.step))
      for (let lag = 0; lag <= Math.min(maxLag, first.step); lag++) {
        const from = places[first.step - lag];
        const to = places[second.step - lag];
        if (!from || !to) continue;
        const pair = [
          { place: from, patch: first },
          { place: to, patch: second },
        ];
        const guess = trackThrough(pair, lag);
        if (!plausible(guess)) continue;
        const near = sightingsOn(guess, kin, places);
        if (near.length < 3) continue;
        const sightings = sightingsOn(trackThrough(near, lag), kin, places);
        if (sightings.length > (best?.sightings.length ?? MIN_SIGHTINGS - 1))
          best = trackThrough(sightings, lag);
      }
  }
  return best && plausible(best) ? best : undefined;
}

/** The first of three patches that march along `axis` in a straight line, as a cursor does that is being pushed. */
export function marcherOf(patches: Patch[], axis: Axis, sign: number): Patch | undefined {
  const across = ACROSS[axis];
  const after = (last: Patch): Patch[] =>
    patches.filter(
      (next) =>
        next.step > last.step &&
        next.step <= last.step + 2 &&
        alike(next, last) &&
        Math.abs(next[across] - last[across]) <= WITHIN_PX &&
        sign * (next[axis] - last[axis]) > WITHIN_PX,
    );
  return patches.find((patch) => after(patch).some((second) => after(second).length > 0));
}
