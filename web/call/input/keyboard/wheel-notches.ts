/**
 * Goal: one notch of the person's wheel is one notch on the host, and a trackpad scrolls about as far as it would here.
 *
 * The distance in a wheel event cannot tell: a notch is 4 pixels on a Mac, 100 on Windows, 120 on Linux, or 3 to 6
 * lines in Firefox. The older `wheelDelta` counts 120 to a notch, and three to a pixel where there are no notches.
 *
 * Limit: the host's mouse has only whole notches.
 */
import type { OwnSystem } from './key-report.js';

const PER_NOTCH = 120;
/** How far a host scrolls for a notch, in a wheel event's units: pixels, lines and pages. */
const DISTANCE = [100, 3, 1];
/** A pinch comes as pixels, a hundred to each factor of e. A host zooms by about a tenth for a notch. */
const PINCH_PIXELS = 10;
/** A slowly turned wheel on macOS moves this many pixels a notch. A trackpad moves whole pixels. */
const MAC_STEP = 4.000244140625;
/** Events further apart than this belong to different strokes. */
const STROKE_GAP_MS = 250;
/** The steps of Chromium's page zoom. */
const ZOOMS = [1 / 4, 1 / 3, 1 / 2, 2 / 3, 0.75, 0.8, 0.9, 1, 1.1, 1.25, 1.5, 1.75, 2, 2.5, 3, 4, 5];

/** One axis of a wheel event. Right and down are positive. */
export interface Turn {
  delta: number;
  deltaMode: number;
  /** The event's `wheelDelta`, whose sign is the other way round. 0 if it has none. */
  wheelDelta: number;
  pinch: boolean;
  atMs: number;
  /** What the browser may have divided `wheelDelta` by, likeliest first. */
  scales: readonly number[];
}

/** No browser tells a page its zoom, but Chromium gives the window's outer width unzoomed. 1 if that fits no step. */
export const zoomOf = (outerWidth: number, innerWidth: number): number =>
  ZOOMS.find((zoom) => Math.abs(outerWidth / innerWidth / zoom - 1) < 0.03) ?? 1;

/** Counts the notches on one axis. */
export class WheelNotches {
  /** The stroke of a trackpad, or of a wheel with fine steps, and the part of a notch that it is owed. */
  private stroke = { atMs: -Infinity, direction: 0, owed: 0 };
  /** The fewest that have been seen. */
  private linesPerNotch = Infinity;

  constructor(private readonly system: OwnSystem) {}

  take(reported: Turn): number {
    const direction = Math.sign(reported.delta);
    if (!direction) return 0;
    const turn = this.withJoinedNotches(reported);
    const inStroke = turn.atMs - this.stroke.atMs < STROKE_GAP_MS;
    const whole = turn.pinch || inStroke ? 0 : this.wholeNotches(turn);
    if (whole) return direction * whole;
    // The remainder is dropped when the direction turns, since it would delay the first notch.
    const owed = (inStroke && direction === this.stroke.direction ? this.stroke.owed : 0) + this.share(turn);
    const notches = Math.round(owed);
    this.stroke = { atMs: turn.atMs, direction, owed: owed - notches };
    return notches && direction * notches;
  }

  /** A busy Firefox joins events by adding up their lines, but keeps the `wheelDelta` of one. */
  private withJoinedNotches(turn: Turn): Turn {
    const { delta, deltaMode, wheelDelta } = turn;
    // On a Mac more lines mean more speed.
    if (deltaMode === 0 || !wheelDelta || this.system === 'apple') return turn;
    this.linesPerNotch = Math.min(this.linesPerNotch, Math.abs(delta / wheelDelta) * PER_NOTCH);
    return { ...turn, wheelDelta: (-delta / this.linesPerNotch) * PER_NOTCH };
  }

  /** 0 unless the event is from a wheel with notches. */
  private wholeNotches({ delta, deltaMode, wheelDelta, scales }: Turn): number {
    for (const scale of scales) {
      const notches = (Math.abs(wheelDelta) * scale) / PER_NOTCH;
      // The browser cuts the fraction off after it has divided.
      if (Math.round(notches) > 0 && Math.abs(notches - Math.round(notches)) < scale / PER_NOTCH)
        return Math.round(notches);
    }
    // Safari and Firefox give only the distance, which macOS stretches with the speed. Each event is one notch.
    const steps = (Math.abs(delta) * scales[0]!) / MAC_STEP;
    const stepped = !Number.isInteger(delta) && Math.abs(steps - Math.round(steps)) < 1e-6;
    const fraction = !Number.isInteger(delta) && scales[0] === 1 && Math.abs(delta) > MAC_STEP;
    return this.system === 'apple' && (deltaMode !== 0 || stepped || fraction) ? 1 : 0;
  }

  /** In notches. */
  private share({ delta, deltaMode, wheelDelta, pinch, scales }: Turn): number {
    if (pinch) return Math.abs(delta) / PINCH_PIXELS;
    const onlyPixels = deltaMode === 0 && Math.abs(wheelDelta + 3 * delta) < 3;
    if (wheelDelta && !onlyPixels) return (Math.abs(wheelDelta) * scales[0]!) / PER_NOTCH;
    return Math.abs(delta) / DISTANCE[deltaMode]!;
  }
}
