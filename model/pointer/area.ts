// Rectangles: of a monitor on the desktop, and of a screen in a frame.
import type { Size } from '../media.js';

export interface Point {
  x: number;
  y: number;
}

export interface Area extends Point, Size {}

/** All of something, in ratios of it. */
export const WHOLE: Area = { x: 0, y: 0, width: 1, height: 1 };

export type Axis = keyof Point;
export const AXES: readonly Axis[] = ['x', 'y'];
export const LENGTH = { x: 'width', y: 'height' } as const;
export const ACROSS = { x: 'y', y: 'x' } as const;

export const endOf = (area: Area, axis: Axis): number => area[axis] + area[LENGTH[axis]];

/** The point that has `along` on this axis, and `across` on the other. */
export const pointOn = (axis: Axis, along: number, across: number): Point =>
  axis === 'x' ? { x: along, y: across } : { x: across, y: along };

/** Makes an area from its start and length on each axis. */
export function areaBy(extent: (axis: Axis) => readonly [start: number, length: number]): Area {
  const [x, width] = extent('x');
  const [y, height] = extent('y');
  return { x, y, width, height };
}

export const boundsOf = (areas: readonly Area[]): Area =>
  areaBy((axis) => {
    const start = Math.min(...areas.map((area) => area[axis]));
    return [start, Math.max(...areas.map((area) => endOf(area, axis))) - start];
  });

/** `area` in ratios of `outer`. */
export const shareOf = (area: Area, outer: Area): Area =>
  areaBy((axis) => {
    const length = outer[LENGTH[axis]];
    return [(area[axis] - outer[axis]) / length, area[LENGTH[axis]] / length];
  });

/** The pixels that these ratios of a frame cover. */
export const pixelsOf = (share: Area, size: Size): Area =>
  areaBy((axis) => [share[axis] * size[LENGTH[axis]], share[LENGTH[axis]] * size[LENGTH[axis]]]);

export const isNear = (a: Area, b: Area, within: number): boolean =>
  AXES.every(
    (axis) => Math.abs(a[axis] - b[axis]) <= within && Math.abs(endOf(a, axis) - endOf(b, axis)) <= within,
  );

/** Where a picture of this width over height lies when it is fitted into a frame. 4:2:0 needs even numbers. */
export function fitted(aspect: number, frame: Size): Area {
  const wanted = { width: frame.height * aspect, height: frame.width / aspect };
  return areaBy((axis) => {
    const room = frame[LENGTH[axis]];
    const length = Math.min(room, Math.max(2, 2 * Math.round(wanted[LENGTH[axis]] / 2)));
    return [2 * Math.floor((room - length) / 4), length];
  });
}
