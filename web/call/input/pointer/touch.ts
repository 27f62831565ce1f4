// Fingers on the host's screen: a tap clicks, a long press right-clicks, one finger drags and two scroll.
// As a trackpad, one finger only moves the pointer, and drags after a tap.

/** A finger that stays within this many CSS pixels has not moved. */
const SLOP = 10;
const LONG_PRESS_MS = 550;
/** A second tap this soon and this near lands where the first did, so that the host sees a double click. */
const DOUBLE_TAP = { ms: 400, within: 24 };

export interface Place {
  clientX: number;
  clientY: number;
}

interface Host {
  /** Whether the pointer is moved by counts, and cannot be put under a finger. */
  isTrackpad(): boolean;
  point(place: Place): void;
  move(x: number, y: number): void;
  button(code: number, down: boolean): void;
  /** In CSS pixels, right and down. */
  scroll(x: number, y: number): void;
}

const apart = (a: Place, b: Place): number => Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY);

export class TouchGestures {
  private readonly fingers = new Map<number, PointerEvent>();
  /** `spent` lasts until every finger is lifted. */
  private gesture: 'undecided' | 'glide' | 'drag' | 'scroll' | 'spent' = 'spent';
  private lastTap: PointerEvent | undefined;
  private followsTap = false;
  private timer: number | undefined;

  constructor(private readonly host: Host) {}

  take(event: PointerEvent): void {
    if (event.type === 'pointerdown') return this.land(event);
    const before = this.fingers.get(event.pointerId);
    if (!before) return;
    if (event.type === 'pointermove') return this.move(event, before);
    this.fingers.delete(event.pointerId);
    if (this.gesture === 'undecided' && event.type === 'pointerup') {
      this.click(0);
      this.lastTap = before;
    }
    this.become('spent');
  }

  close(): void {
    clearTimeout(this.timer);
  }

  private land(event: PointerEvent): void {
    const { lastTap, fingers } = this;
    fingers.set(event.pointerId, event);
    if (fingers.size > 1) return this.become('scroll');
    this.become('undecided');
    const again =
      lastTap &&
      event.timeStamp - lastTap.timeStamp < DOUBLE_TAP.ms &&
      apart(event, lastTap) < DOUBLE_TAP.within;
    this.followsTap = again === true;
    this.host.point(again ? lastTap : event);
    this.timer = window.setTimeout(() => (this.click(1), this.become('spent')), LONG_PRESS_MS);
  }

  private move(event: PointerEvent, before: PointerEvent): void {
    const { host, fingers } = this;
    if (this.gesture === 'undecided') {
      if (apart(event, before) < SLOP) return;
      this.become(host.isTrackpad() && !this.followsTap ? 'glide' : 'drag');
    }
    fingers.set(event.pointerId, event);
    if (this.gesture === 'drag' || this.gesture === 'glide') {
      if (host.isTrackpad()) host.move(event.clientX - before.clientX, event.clientY - before.clientY);
      else host.point(event);
    }
    if (this.gesture === 'scroll')
      host.scroll(
        (before.clientX - event.clientX) / fingers.size,
        (before.clientY - event.clientY) / fingers.size,
      );
  }

  private become(gesture: TouchGestures['gesture']): void {
    clearTimeout(this.timer);
    if (this.gesture === 'drag' || gesture === 'drag') this.host.button(0, gesture === 'drag');
    this.gesture = gesture;
  }

  private click(code: number): void {
    for (const down of [true, false]) this.host.button(code, down);
  }
}
