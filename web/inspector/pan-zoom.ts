// Where a drawing is in its pane. d3-zoom follows the wheel, drags and pinches.
import { select } from 'd3-selection';
import { zoom, ZoomTransform, zoomTransform } from 'd3-zoom';
import { clamp } from '../../model/basics/numbers.js';
import type { Size } from '../../model/media.js';

const MIN_SCALE = 0.1;
const MAX_SCALE = 6;
/** A small drawing is fitted no larger than this. */
const MAX_FITTED_SCALE = 1.8;
/** So much of the drawing always stays in the pane. */
const KEPT_PX = 60;
/** A wheel's movement that doubles the scale. A trackpad's pinch comes as small steps of a wheel, with Ctrl. */
const DOUBLING_PX = { wheel: 400, pinch: 100 };
const LINE_PX = 30;

const doublings = ({ deltaY, deltaMode, ctrlKey }: WheelEvent): number =>
  (-deltaY * (deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : LINE_PX)) /
  DOUBLING_PX[ctrlKey ? 'pinch' : 'wheel'];

export class PanZoom {
  /** False while the drawing is fitted to the pane. */
  moved = false;
  private size: Size = { width: 1, height: 1 };
  private readonly behaviour = zoom()
    .scaleExtent([MIN_SCALE, MAX_SCALE])
    .wheelDelta(doublings)
    .constrain((view) => this.keptInPane(view));

  constructor(
    private readonly pane: Element,
    changed: () => void,
  ) {
    this.behaviour.on('zoom', () => ((this.moved = true), changed()));
    select(pane).call(this.behaviour).on('dblclick.zoom', null);
    // At a limit of the scale, d3-zoom would leave the wheel to scroll or zoom the page.
    pane.addEventListener('wheel', (event) => event.preventDefault(), { passive: false });
  }

  get view(): ZoomTransform {
    return zoomTransform(this.pane);
  }

  get room(): Size {
    return { width: this.pane.clientWidth, height: this.pane.clientHeight };
  }

  /** Without a `view`, the drawing is fitted. */
  show(size: Size, view: ZoomTransform | undefined): void {
    this.size = size;
    this.behaviour.transform(select(this.pane), view ? this.keptInPane(view) : this.fitted());
    this.moved = view !== undefined;
  }

  zoom(factor: number): void {
    this.behaviour.scaleBy(select(this.pane), factor);
  }

  pan(rightPx: number, downPx: number): void {
    this.behaviour.translateBy(select(this.pane), rightPx / this.view.k, downPx / this.view.k);
  }

  private fitted(): ZoomTransform {
    const { room, size } = this;
    const k = clamp(
      Math.min(room.width / size.width, room.height / size.height),
      MIN_SCALE,
      MAX_FITTED_SCALE,
    );
    return new ZoomTransform(k, (room.width - size.width * k) / 2, (room.height - size.height * k) / 2);
  }

  private keptInPane({ k, x, y }: ZoomTransform): ZoomTransform {
    const kept = (at: number, side: keyof Size) =>
      clamp(at, KEPT_PX - this.size[side] * k, this.room[side] - KEPT_PX);
    return new ZoomTransform(k, kept(x, 'width'), kept(y, 'height'));
  }
}
