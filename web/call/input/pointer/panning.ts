// Moves a screen that is larger than the window. In the middle it stands still, so that every pixel can be aimed at.
import { clamp } from '../../../../model/basics/numbers.js';
import { viewState } from '../../view-state.js';
import type { Place } from './touch.js';

/** The view moves while the pointer is this near to the window's edge, in CSS pixels. */
const EDGE_PX = 32;
/** At the very edge. */
const PIXELS_PER_MS = 2;
const LONGEST_FRAME_MS = 50;

export class Panning {
  private place: Place | undefined;
  private frame: number | undefined;

  /** `moved` is called when another part of the screen has come under the pointer. */
  constructor(
    private readonly viewport: HTMLElement,
    private readonly moved: (place: Place) => void,
  ) {}

  follow(place: Place | undefined): void {
    this.place = place;
    if (place && viewState.actualSize) this.next(performance.now());
  }

  /** Returns whether the view moved. */
  by(x: number, y: number): boolean {
    const { viewport } = this;
    const { scrollLeft, scrollTop } = viewport;
    viewport.scrollBy(Math.round(x), Math.round(y));
    return viewport.scrollLeft !== scrollLeft || viewport.scrollTop !== scrollTop;
  }

  private next(sinceMs: number): void {
    this.frame ??= requestAnimationFrame(() => {
      const { place, viewport } = this;
      const nowMs = performance.now();
      this.frame = undefined;
      if (!place) return;
      const { left, top } = viewport.getBoundingClientRect();
      const most = PIXELS_PER_MS * clamp(nowMs - sinceMs, 1, LONGEST_FRAME_MS);
      const step = (at: number, length: number): number => {
        const depth = clamp(
          Math.min(0, at - EDGE_PX) + Math.max(0, at - length + EDGE_PX),
          -EDGE_PX,
          EDGE_PX,
        );
        return Math.sign(depth) * Math.ceil(most * (depth / EDGE_PX) ** 2);
      };
      if (
        !this.by(
          step(place.clientX - left, viewport.clientWidth),
          step(place.clientY - top, viewport.clientHeight),
        )
      )
        return;
      this.moved(place);
      this.next(nowMs);
    });
  }
}
