// Moves and scales a drawing in its pane, by wheel, drag, pinch and keys.
import type { Size } from '../../model/media.js';
import { clamp } from '../../model/basics/numbers.js';

export const ZOOM_STEP = 1.25;
const MIN_SCALE = 0.1;
const MAX_SCALE = 6;
/** A small drawing is fitted no larger than this. */
const MAX_FITTED_SCALE = 1.8;
/** So much of the drawing always stays in the pane. */
const KEPT_PX = 60;
const KEY_STEP_PX = 60;
/** A wheel's movement that doubles the scale. A trackpad's pinch comes as small steps of a wheel, with Ctrl. */
const DOUBLING_PX = { wheel: 400, pinch: 100 };
const LINE_PX = 30;

interface Point {
  x: number;
  y: number;
}

/** Where the drawing's corner is in the pane. */
export interface View extends Point {
  scale: number;
}

export class PanZoom {
  /** Undefined while the drawing is fitted to the pane. */
  chosen: View | undefined;
  private size: Size = { width: 1, height: 1 };
  private readonly pointers = new Map<number, Point>();

  constructor(
    private readonly pane: HTMLElement,
    private readonly drawing: SVGElement,
  ) {
    pane.addEventListener('wheel', (event) => this.wheel(event), { passive: false });
    pane.onkeydown = (event) => this.key(event);
    pane.onpointerdown = (event) => {
      if (event.button !== 0) return;
      pane.setPointerCapture(event.pointerId);
      this.pointers.set(event.pointerId, this.placeOf(event));
    };
    pane.onpointermove = (event) => this.drag(event);
    pane.onpointerup = pane.onpointercancel = ({ pointerId }) => this.pointers.delete(pointerId);
  }

  show(size: Size, view: View | undefined): void {
    this.size = size;
    this.apply(view);
  }

  fit(): void {
    this.apply(undefined);
  }

  /** What is at `centre` stays there. */
  zoom(
    factor: number,
    centre: Point = { x: this.pane.clientWidth / 2, y: this.pane.clientHeight / 2 },
  ): void {
    const { x, y, scale: before } = this.view;
    const scale = clamp(before * factor, MIN_SCALE, MAX_SCALE);
    const grown = scale / before;
    this.apply({ x: centre.x + (x - centre.x) * grown, y: centre.y + (y - centre.y) * grown, scale });
  }

  private get view(): View {
    if (this.chosen) return this.chosen;
    const { clientWidth, clientHeight } = this.pane;
    const { width, height } = this.size;
    const scale = clamp(Math.min(clientWidth / width, clientHeight / height), MIN_SCALE, MAX_FITTED_SCALE);
    return { x: (clientWidth - width * scale) / 2, y: (clientHeight - height * scale) / 2, scale };
  }

  private apply(view: View | undefined): void {
    const { pane, size } = this;
    this.chosen = view && {
      x: clamp(view.x, KEPT_PX - size.width * view.scale, pane.clientWidth - KEPT_PX),
      y: clamp(view.y, KEPT_PX - size.height * view.scale, pane.clientHeight - KEPT_PX),
      scale: view.scale,
    };
    const { x, y, scale } = this.view;
    this.drawing.setAttribute('transform', `translate(${x} ${y}) scale(${scale})`);
  }

  private pan(right: number, down: number): void {
    const { x, y, scale } = this.view;
    this.apply({ x: x + right, y: y + down, scale });
  }

  private placeOf({ clientX, clientY }: MouseEvent): Point {
    const { left, top } = this.pane.getBoundingClientRect();
    return { x: clientX - left, y: clientY - top };
  }

  private wheel(event: WheelEvent): void {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode === event.DOM_DELTA_PIXEL ? 1 : LINE_PX);
    this.zoom(2 ** (-pixels / DOUBLING_PX[event.ctrlKey ? 'pinch' : 'wheel']), this.placeOf(event));
  }

  private drag(event: PointerEvent): void {
    const from = this.pointers.get(event.pointerId);
    if (!from) return;
    const to = this.placeOf(event);
    const other = [...this.pointers.values()].find((point) => point !== from);
    this.pointers.set(event.pointerId, to);
    if (!other) return this.pan(to.x - from.x, to.y - from.y);
    const distance = ({ x, y }: Point) => Math.max(1, Math.hypot(x - other.x, y - other.y));
    // The point between the fingers moves half as far as one of them.
    this.pan((to.x - from.x) / 2, (to.y - from.y) / 2);
    this.zoom(distance(to) / distance(from), { x: (to.x + other.x) / 2, y: (to.y + other.y) / 2 });
  }

  private key(event: KeyboardEvent): void {
    const actions: Record<string, () => void> = {
      ArrowLeft: () => this.pan(KEY_STEP_PX, 0),
      ArrowRight: () => this.pan(-KEY_STEP_PX, 0),
      ArrowUp: () => this.pan(0, KEY_STEP_PX),
      ArrowDown: () => this.pan(0, -KEY_STEP_PX),
      '+': () => this.zoom(ZOOM_STEP),
      '=': () => this.zoom(ZOOM_STEP),
      '-': () => this.zoom(1 / ZOOM_STEP),
      '0': () => this.fit(),
    };
    // With a modifier, these keys are the browser's own.
    const action = event.ctrlKey || event.metaKey || event.altKey ? undefined : actions[event.key];
    if (!action) return;
    event.preventDefault();
    action();
  }
}
