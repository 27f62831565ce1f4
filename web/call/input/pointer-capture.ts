// Turns a mouse or fingers on the host's screen in the page into the host's pointer.
import { clamp } from '../../../model/numbers.js';
import { byId, element } from '../../common/dom.js';
import type { Control, Seat } from './seat.js';
import { TouchGestures, type Place } from './touch.js';
import { wheelOf } from './wheel.js';

/** From a browser's order of buttons to HID's. */
const BUTTONS = [0, 2, 1, 3, 4];
/** How far fingers move for one notch, in CSS pixels. */
const FINGER_NOTCH = 24;
/** At 1:1, the pointer brings an edge of the screen into view from this share of the window away. */
const PAN_MARGIN = 0.1;

const viewport = byId('viewport');
const screen = byId('screen');
const relativeMouse = element('input', { id: 'relative', type: 'checkbox' });

function followPointer({ clientX, clientY }: Place): void {
  const { left, top } = viewport.getBoundingClientRect();
  const { clientWidth, clientHeight, scrollWidth, scrollHeight } = viewport;
  const share = (at: number): number => clamp((at - PAN_MARGIN) / (1 - 2 * PAN_MARGIN), 0, 1);
  viewport.scrollTo(
    share((clientX - left) / clientWidth) * (scrollWidth - clientWidth),
    share((clientY - top) / clientHeight) * (scrollHeight - clientHeight),
  );
}

export function bindPointerPanel({ session }: Seat): void {
  relativeMouse.disabled = !session.input;
  const choice = element('label', { className: 'check' }, relativeMouse, 'Relative mouse');
  byId('pointer-panel').replaceChildren(element('h3', {}, 'Mouse'), choice);
}

export function capturePointer(control: Control): void {
  const { send, signal, end } = control;
  const relative = relativeMouse.checked;
  const options = { signal, passive: false };
  const turnWheel = wheelOf(control);
  const fingers = new TouchGestures({ point, send, scroll: dragView });
  function on<K extends keyof HTMLElementEventMap>(
    type: K,
    take: (event: HTMLElementEventMap[K]) => void,
  ): void {
    screen.addEventListener(type, (event) => (event.preventDefault(), take(event)), options);
  }
  function point({ clientX, clientY }: Place): void {
    const { left, top, width, height } = screen.getBoundingClientRect();
    send({ kind: 'point', x: (clientX - left) / width, y: (clientY - top) / height });
  }
  /** Two fingers move a screen that is larger than the window, and scroll the host once that can go no further. */
  function dragView(x: number, y: number): void {
    const { scrollLeft, scrollTop } = viewport;
    viewport.scrollBy(Math.round(x), Math.round(y));
    if (viewport.scrollLeft === scrollLeft && viewport.scrollTop === scrollTop)
      turnWheel(x / FINGER_NOTCH, y / FINGER_NOTCH);
  }
  function pointer(event: PointerEvent): void {
    if (event.pointerType === 'touch') return fingers.take(event);
    if (event.type === 'pointercancel') return send({ kind: 'release' });
    // A drag that leaves the picture still ends here.
    if (event.type === 'pointerdown' && !document.pointerLockElement)
      screen.setPointerCapture(event.pointerId);
    if (relative) send({ kind: 'move', x: event.movementX, y: event.movementY });
    else {
      followPointer(event);
      point(event);
    }
    const code = BUTTONS[event.button];
    // While one button is down, a change of another comes as a move.
    if (code !== undefined) send({ kind: 'button', code, down: (event.buttons & (1 << code)) !== 0 });
  }

  for (const type of ['pointerdown', 'pointermove', 'pointerup', 'pointercancel'] as const) on(type, pointer);
  // A touch would otherwise take the focus, and with it the on-screen keyboard.
  on('touchstart', () => {});
  on('contextmenu', () => {});
  document.addEventListener('pointerlockchange', () => document.pointerLockElement || end(), options);
  signal.addEventListener('abort', () => {
    fingers.close();
    if (document.pointerLockElement) document.exitPointerLock();
  });
  // A phone has no pointer to lock.
  if (relative) void Promise.resolve(screen.requestPointerLock?.()).catch(end);
}
