// Where the host's monitors lie, and what follows from that for pointing at one of them.
import { clamp } from '../basics/numbers.js';
import { ACROSS, AXES, boundsOf, endOf, LENGTH, pointOn, shareOf, WHOLE } from './area.js';
import type { Area, Axis, Point } from './area.js';

/** `first` and `second` are those of the feeds. `other` is one that no feed shows, such as a laptop's own. */
export const MONITORS = ['first', 'second', 'other'] as const;
export type Monitor = (typeof MONITORS)[number];
export const MONITOR_OF = { 'feed-1': 'first', 'feed-2': 'second' } as const;

/** What the host spreads an absolute pointer over: every monitor, one alone, or the one that the pointer is on. */
export const SPREADS = ['all', ...MONITORS, 'current'] as const;
export type Spread = (typeof SPREADS)[number];

export type Monitors = { [M in Monitor]?: Area | undefined };

export interface Arrangement {
  spread: Spread;
  /** In the desktop's pixels, or any unit that is the same for all. */
  monitors: Monitors;
  /** Where "Find my pointer" saw each screen in its feed, in ratios of the frame. */
  pictures?: Monitors | undefined;
}

/** How the pointer gets onto a monitor: it is put at `from`, on an edge, and pushed over it by relative motion. */
export interface Crossing {
  from: Point;
  /** In counts, along one axis. */
  push: Point;
}

/** What a page needs to point at one feed. With neither `span` nor `crossing`, nobody knows where its monitor is. */
export interface Aim {
  /** The part of the frame that is not known to be black bars, in ratios. */
  picture: Area;
  /** The monitor, in ratios of the absolute pointer's range. Without it, only relative motion gets there. */
  span?: Area | undefined;
  crossing?: Crossing | undefined;
  /** The picture that `span` was measured with. A share of the desktop no longer holds once the screen has another shape. */
  measured?: Area | undefined;
}

/** Enough to cross an edge at a host's slowest setting, and too little to cross a monitor at its fastest. */
export const PUSH_COUNTS = 60;
/** Carries the pointer over whatever lies between, to the desktop's far edge. */
const FAR_COUNTS = 30_000;
/** Monitors this close, as a share of one's length, touch. */
const TOUCHING = 0.02;

/** Undefined unless `to` lies straight beside, above or below `from`. */
export function crossingBetween(from: Area, to: Area): Crossing | undefined {
  for (const axis of AXES) {
    const across = ACROSS[axis];
    const start = Math.max(from[across], to[across]);
    const end = Math.min(endOf(from, across), endOf(to, across));
    const forward = to[axis] > from[axis];
    const gap = (forward ? to[axis] - endOf(from, axis) : from[axis] - endOf(to, axis)) / from[LENGTH[axis]];
    if (end <= start || gap < -TOUCHING) continue;
    const [low, high] = [start, end].map((at) => (at - from[across]) / from[LENGTH[across]]) as [
      number,
      number,
    ];
    const along = low < 0.5 - TOUCHING && high > 0.5 + TOUCHING ? 0.5 : (low + high) / 2;
    const counts = gap > TOUCHING ? FAR_COUNTS : PUSH_COUNTS;
    return {
      from: pointOn(axis, Number(forward), along),
      push: pointOn(axis, forward ? counts : -counts, 0),
    };
  }
  return undefined;
}

export const axisOf = ({ push }: Crossing): Axis => (push.x === 0 ? 'y' : 'x');

/** How to reach one monitor. It is empty if the arrangement does not tell. */
export function reachOf({ spread, monitors, pictures }: Arrangement, monitor: Monitor): Omit<Aim, 'picture'> {
  const own = monitors[monitor];
  if (!own) return {};
  const measured = pictures?.[monitor];
  if (spread === monitor) return { span: WHOLE, measured };
  const others = MONITORS.flatMap((each) => (each === monitor ? [] : (monitors[each] ?? [])));
  if (others.length === 0) return spread === 'all' || spread === 'current' ? { span: WHOLE, measured } : {};
  if (spread === 'all') return { span: shareOf(own, boundsOf([own, ...others])), measured };
  const from = spread === 'current' ? others[0] : monitors[spread];
  const crossing = from && crossingBetween(from, own);
  return crossing ? { crossing, ...(spread === 'current' && { span: WHOLE, measured }) } : {};
}

/** Why an arrangement cannot be used, if it cannot. */
export function faultOf(arrangement: Arrangement): string | undefined {
  const { spread, monitors } = arrangement;
  if (!monitors.first && !monitors.second) return 'Say where the first or the second monitor lies.';
  if (spread !== 'all' && spread !== 'current' && !monitors[spread])
    return `The pointer is to cover the ${spread} monitor, so say where that lies.`;
  if (spread === 'current' && MONITORS.every((each) => monitors[each]))
    return 'A pointer that covers its current monitor can be led between two monitors, and not three.';
  const lost = Object.values(MONITOR_OF).find((each) => {
    const { span, crossing } = reachOf(arrangement, each);
    return monitors[each] && !span && !crossing;
  });
  return lost && `The ${lost} monitor must lie beside, above or below the one that the pointer comes from.`;
}

/**
 * The absolute position for a place in a frame, both in ratios. A place on the bars counts as the screen's edge.
 * It keeps `margin`, a share of the screen, from an edge where another monitor may begin.
 */
export function aimedAt(place: Point, picture: Area, span: Area, margin: Point): Point {
  const along = (axis: Axis): number => {
    const low = span[axis] > 1e-6 ? margin[axis] : 0;
    const high = endOf(span, axis) < 1 - 1e-6 ? 1 - margin[axis] : 1;
    const share = clamp((place[axis] - picture[axis]) / picture[LENGTH[axis]], low, high);
    return span[axis] + share * span[LENGTH[axis]];
  };
  return { x: along('x'), y: along('y') };
}

const GEOMETRY = /^(\d{1,5})x(\d{1,5})([+-]\d{1,5})([+-]\d{1,5})$/;

/** Reads WIDTHxHEIGHT+X+Y, as xrandr prints it. */
export function parseGeometry(text: string): Area | undefined {
  const [width, height, x = 0, y = 0] = GEOMETRY.exec(text)?.slice(1).map(Number) ?? [];
  return width && height ? { x: x + 0, y: y + 0, width, height } : undefined;
}

export function formatGeometry({ x, y, width, height }: Area): string {
  const signed = (value: number): string => `${Math.round(value) < 0 ? '' : '+'}${Math.round(value)}`;
  return `${Math.round(width)}x${Math.round(height)}${signed(x)}${signed(y)}`;
}
