/**
 * Goal: turn the cursor's tracks into where each monitor lies in the pointer's range.
 *
 * A track follows the cursor's corner, and a click lands at its hot spot. The range ends where the outermost monitor
 * does, so the distance by which a track misses that edge is the hot spot's, whatever the cursor looks like.
 *
 * Limits: on an axis where no captured monitor touches an end of the range, the hot spot is guessed from the shape.
 */
import { betweenBars, withoutDarkMargins } from '../../../../model/pointer/bars.js';
import { areaBy, endOf, LENGTH, type Area, type Axis } from '../../../../model/pointer/area.js';
import type { Grey } from '../../../../model/pointer/changes.js';
import type { Track } from './track.js';

export interface Seen {
  track: Track;
  background: Grey;
  /** The frame without the relay's own bars, in pixels. */
  fit: Area;
}

export interface Measured {
  /** The screen in the frame, in pixels. */
  picture: Area;
  /** The monitor in ratios of the pointer's range. */
  span: Area;
}

/** How far outside its patch a hot spot may seem to be. */
const SLACK_PX = 3;
/** An edge this near to an end of the range is that end. */
const SNAP_PX = 2;

/** An arrow points with its corner. A text cursor is much taller than wide, and a cross is square. */
function guessedHotSpot({ cursor }: Track, axis: Axis): number {
  const shape = cursor.width / cursor.height;
  return shape > 0.52 && shape < 0.85 ? 0.5 : cursor[LENGTH[axis]] / 2;
}

/** Dark margins are bars where the pointer's range stops at them. Bars are the same on both sides. */
function pictureOf({ track, background, fit }: Seen): Area {
  const dark = withoutDarkMargins(background, fit);
  const shaped = betweenBars(background, fit);
  return areaBy((axis) => {
    const length = LENGTH[axis];
    const slack = track.cursor[length] + SLACK_PX;
    const start = track.offset[axis] + guessedHotSpot(track, axis);
    const before = start - fit[axis];
    const after = endOf(fit, axis) - start - track.scale[axis];
    const margin = Math.max(before, after);
    // A range that reaches past both sides says nothing against what the picture shows.
    if (shaped && (margin < -slack || Math.abs(shaped[axis] - fit[axis] - margin) <= slack))
      return [shaped[axis], shaped[length]];
    if (margin <= slack) return [fit[axis], fit[length]];
    // Where the range stops on both sides, the hot spot cancels out.
    const both = Math.abs(before - after) <= 2 * slack;
    const bar = both ? (before + after) / 2 : margin;
    if (Math.abs(dark[axis] - fit[axis] - bar) <= (both ? SLACK_PX : slack))
      return [dark[axis], dark[length]];
    return [fit[axis] + bar, fit[length] - 2 * bar];
  });
}

/** Whether two feeds saw the same cursor, though each at its own scale. */
function sameCursor(a: Track, b: Track): boolean {
  return (['x', 'y'] as const).every((axis) => {
    const scaled = (b.cursor[LENGTH[axis]] * a.scale[axis]) / b.scale[axis];
    return Math.abs(scaled - a.cursor[LENGTH[axis]]) <= SLACK_PX;
  });
}

export function measure(feeds: readonly Seen[]): Measured[] {
  const all = feeds.map((seen) => ({ track: seen.track, picture: pictureOf(seen) }));
  /** The position at which the cursor's corner is on this pixel. */
  const placeOf = ({ offset, scale }: Track, axis: Axis, pixel: number): number =>
    (pixel - offset[axis]) / scale[axis];

  return all.map(({ track, picture }) => {
    const kin = all.filter((other) => sameCursor(track, other.track));
    const span = areaBy((axis) => {
      const scale = track.scale[axis];
      const misses = [
        Math.min(...kin.map((each) => placeOf(each.track, axis, each.picture[axis]))),
        Math.max(...kin.map((each) => placeOf(each.track, axis, endOf(each.picture, axis)))) - 1,
      ].filter((miss) => miss * scale > -SLACK_PX && miss * scale < track.cursor[LENGTH[axis]] + SLACK_PX);
      const hotSpot =
        misses.length > 0
          ? misses.reduce((sum, miss) => sum + miss) / misses.length
          : guessedHotSpot(track, axis) / scale;
      const start = placeOf(track, axis, picture[axis]) - hotSpot;
      const end = placeOf(track, axis, endOf(picture, axis)) - hotSpot;
      const from = start * scale < SNAP_PX ? 0 : start;
      return [from, ((1 - end) * scale < SNAP_PX ? 1 : end) - from];
    });
    return { picture, span };
  });
}
