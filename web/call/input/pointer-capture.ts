// Turns a mouse or fingers on the host's screen in the page into the host's pointer.
import { combineLatest, distinctUntilChanged, filter, from, map, skip, startWith, Subscription } from 'rxjs';
import { every } from '../../../model/clock.js';
import { clamp } from '../../../model/basics/numbers.js';
import type { Point } from '../../../model/pointer/area.js';
import { pageClock } from '../clock.js';
import { elements, viewState } from '../view-state.js';
import { look, shown$, surface } from '../host/shown-screen.js';
import type { InputGate } from './pointer/input-gate.js';
import { Panning } from './pointer/panning.js';
import { PointerLock } from './pointer/pointer-lock.js';
import { aiming, finding$, relativeMouse$ } from './pointer/pointer-panel.js';
import { barsOf } from './pointer/screen-bars.js';
import { doubtOf, Steering } from './pointer/steering.js';
import { TouchGestures, type Place } from './pointer/touch.js';
import type { Control } from './seat.js';
import { wheelOf } from './wheel.js';

/** From a browser's order of buttons to HID's. */
const BUTTONS = [0, 2, 1, 3, 4];
/** How far fingers move for one notch, in CSS pixels. */
const FINGER_NOTCH = 24;
const LOOK_MS = 80;
const BY_COUNTS = "Aim with the host's own cursor here. Escape goes to the host, and frees your mouse.";

/** A place in ratios of the frame. At 1:1 it snaps to a pixel's middle. When fitted, the outermost pixels give 0 and 1. */
function inFrame({ clientX, clientY }: Place): Point {
  const box = elements.screen.getBoundingClientRect();
  const along = (at: number, length: number, pixels: number): number => {
    const share = (at + 0.5 / devicePixelRatio) / length;
    if (viewState.actualSize) return (Math.floor(share * pixels) + 0.5) / pixels;
    return at < 1 ? 0 : at >= length - 1 ? 1 : share;
  };
  return {
    x: along(clientX - box.left, box.width, surface.size.width),
    y: along(clientY - box.top, box.height, surface.size.height),
  };
}

function isOver(element: HTMLElement, { clientX, clientY }: Place): boolean {
  const { left, right, top, bottom } = element.getBoundingClientRect();
  return clientX >= left && clientX <= right && clientY >= top && clientY <= bottom;
}

class PointerCapture {
  /** Undefined while the screen is not known yet, and while the relay moves the pointer itself. */
  private steering: Steering | undefined;
  private doubt = (): string => '';
  private readonly lock: PointerLock;
  private readonly fingers: TouchGestures;
  private readonly panning = new Panning(elements.viewport, (place) => this.point(place));
  /** Where the mouse is. Under a lock, it is where its motion would have taken it. */
  private place: Place | undefined;

  constructor(
    private readonly control: Control,
    private readonly gate: InputGate,
  ) {
    const turnWheel = wheelOf(control);
    this.lock = new PointerLock(elements.screen, control.send, control.signal);
    this.fingers = new TouchGestures({
      isTrackpad: () => this.steering?.relative === true,
      point: (place) => this.point(place),
      move: (x, y) => this.steering?.move(x, y),
      button: (code, down) => this.steering?.button(code, down),
      // Two fingers move a screen that is larger than the window, and scroll the host once that can go no further.
      scroll: (x, y) => this.panning.by(x, y) || turnWheel(x / FINGER_NOTCH, y / FINGER_NOTCH),
    });
  }

  /** Starts a new steering, since the screen or the user's choices have changed. */
  steer(): void {
    const { feed, aim } = shown$.value;
    const say = (text: string): void => this.control.seat.say(text);
    const plain = relativeMouse$.value;
    this.stop();
    if (aim && !finding$.value) {
      const bars = barsOf(feed, aim);
      const host = { clock: pageClock, gate: this.gate, bars, look, frame: () => surface.size, say, plain };
      this.steering = new Steering(aim, host);
      this.doubt = () => (plain ? '' : doubtOf(aim, bars));
      if (this.place) this.point(this.place);
    }
    if (this.steering?.relative) say(BY_COUNTS);
    if (aim) this.lock.want(this.steering?.relative === true);
    aiming.doubt = this.doubt();
  }

  update(): void {
    this.steering?.update();
    aiming.doubt = this.doubt();
  }

  take(event: PointerEvent): void {
    const { steering } = this;
    if (event.type === 'pointerdown' && !shown$.value.aim)
      this.control.seat.say('That click was not sent: this screen is not on show yet.');
    if (event.pointerType === 'touch') return this.fingers.take(event);
    if (event.type === 'pointercancel') return steering?.releaseButtons();
    if (event.type === 'pointerleave') return this.follow(undefined);
    // A drag that leaves the picture still ends here.
    if (event.type === 'pointerdown' && !document.pointerLockElement && !steering?.relative)
      elements.screen.setPointerCapture(event.pointerId);
    const place = document.pointerLockElement ? this.movedBy(event) : event;
    this.follow(place);
    if (steering?.relative) steering.move(event.movementX, event.movementY);
    else this.point(place);
    const code = BUTTONS[event.button];
    // While one button is down, a change of another comes as a move.
    if (code !== undefined) steering?.button(code, (event.buttons & (1 << code)) !== 0);
    if (event.type === 'pointerdown') this.lock.renew();
  }

  /** For a button that comes up outside the screen, where nothing has captured it. */
  release({ target, pointerType }: PointerEvent): void {
    if (target !== elements.screen && pointerType !== 'touch') this.steering?.releaseButtons();
  }

  close(): void {
    this.fingers.close();
    this.follow(undefined);
    this.stop();
    aiming.doubt = '';
  }

  private stop(): void {
    if (this.steering?.close())
      this.control.seat.say('A click was not sent: it was not yet sure where it would land.');
    this.steering = undefined;
    this.doubt = () => '';
  }

  private point(place: Place): void {
    if (this.steering?.relative === false) this.steering.point(inFrame(place));
  }

  private follow(place: Place | undefined): void {
    this.place = place;
    this.panning.follow(place);
    // Clicks pass through one's own picture, so it fades to show where they land.
    viewState.pointerOverSelfView = place !== undefined && isOver(elements.selfView, place);
  }

  private movedBy(event: PointerEvent): Place {
    const { clientX, clientY } = this.place ?? event;
    const { left, right, top, bottom } = elements.viewport.getBoundingClientRect();
    return {
      clientX: clamp(clientX + event.movementX, left, right),
      clientY: clamp(clientY + event.movementY, top, bottom),
    };
  }
}

/** `control` sends through `gate`. */
export function capturePointer(control: Control, gate: InputGate): void {
  const { signal, seat } = control;
  const options = { signal, passive: false };
  const capture = new PointerCapture(control, gate);
  for (const type of ['pointerdown', 'pointermove', 'pointerup', 'pointercancel', 'pointerleave'] as const)
    elements.screen.addEventListener(type, (event) => (event.preventDefault(), capture.take(event)), options);
  addEventListener('pointerup', (event) => capture.release(event), options);
  // A touch would otherwise take the focus, and with it the on-screen keyboard.
  for (const type of ['touchstart', 'contextmenu'] as const)
    elements.screen.addEventListener(type, (event) => event.preventDefault(), options);

  const turn = seat.take();
  if (!turn) return;
  // After a loss, the motion that led the pointer to this screen may be among what the host never got.
  const resumed$ = from(turn.sender.actor).pipe(
    map((snapshot) => snapshot.matches('open')),
    startWith(true),
    distinctUntilChanged(),
    skip(1),
    filter(Boolean),
    startWith(true),
  );
  const during = new Subscription(() => turn.end());
  during.add(combineLatest([shown$, relativeMouse$, finding$, resumed$]).subscribe(() => capture.steer()));
  during.add(every(pageClock, LOOK_MS, () => capture.update()));
  during.add(() => capture.close());
  signal.addEventListener('abort', () => during.unsubscribe());
}
