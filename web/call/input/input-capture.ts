// Turns what happens on the host's screen in the page into input for the host.
import { HAND_BACK, USAGE_BY_NAME } from '../../../model/input/keys.js';
import { clamp } from '../../../model/numbers.js';
import type { Input } from '../../../model/seat.js';
import { byId } from '../../common/dom.js';
import { lockKeyboard } from '../full-screen.js';
import { readSoftKeyboard } from './soft-keyboard.js';
import { TouchGestures, type Place } from './touch.js';

/** From a browser's order of buttons to HID's. */
const BUTTONS = [0, 2, 1, 3, 4];
/** One notch of a wheel, in pixels, lines and pages. */
const NOTCH = [100, 3, 1];
/** How far fingers move for one notch, in CSS pixels. */
const FINGER_NOTCH = 24;
/** At 1:1, the pointer brings an edge of the screen into view from this share of the window away. */
const PAN_MARGIN = 0.1;

const seat = byId('seat');
const viewport = byId('viewport');
const screen = byId('screen');
const softKeys = byId<HTMLTextAreaElement>('soft-keys');

export interface Controlled {
  relative: boolean;
  layout: () => string;
  send: (input: Input) => void;
  /** Says why something was not typed. */
  refuse: (reason: string) => void;
  ended: () => void;
}

/** An on-screen keyboard's text is read from its field. Its keys are unnamed, or named without their Shift. */
const editsField = ({ target, key, ctrlKey, metaKey }: KeyboardEvent): boolean =>
  target === softKeys &&
  !ctrlKey &&
  !metaKey &&
  !/^(Escape|Tab|Arrow\w+|F\d+|Control|Meta|Delete|Home|End|Page\w+)$/.test(key);

function followPointer({ clientX, clientY }: Place): void {
  const { left, top } = viewport.getBoundingClientRect();
  const { clientWidth, clientHeight, scrollWidth, scrollHeight } = viewport;
  const share = (at: number): number => clamp((at - PAN_MARGIN) / (1 - 2 * PAN_MARGIN), 0, 1);
  viewport.scrollTo(
    share((clientX - left) / clientWidth) * (scrollWidth - clientWidth),
    share((clientY - top) / clientHeight) * (scrollHeight - clientHeight),
  );
}

/** It lasts until the hand-back key or any loss of focus. Returns a function to end it sooner. */
export function captureInput(host: Controlled): () => void {
  const { relative, send } = host;
  const listening = new AbortController();
  const options = { signal: listening.signal, passive: false };
  const held = new Set<number>();
  const scrolled = { x: 0, y: 0 };
  const unlockKeyboard = lockKeyboard();
  const fingers = new TouchGestures({ point, send, scroll: dragView });
  function end(): void {
    if (listening.signal.aborted) return;
    listening.abort();
    fingers.close();
    send({ kind: 'release' });
    unlockKeyboard();
    if (document.pointerLockElement) document.exitPointerLock();
    host.ended();
  }
  function on<K extends keyof HTMLElementEventMap>(
    type: K,
    take: (event: HTMLElementEventMap[K]) => void,
  ): void {
    screen.addEventListener(type, (event) => (event.preventDefault(), take(event)), options);
  }
  function key(event: KeyboardEvent): void {
    const down = event.type === 'keydown';
    if (down && editsField(event)) return;
    event.preventDefault();
    const code = USAGE_BY_NAME.get(event.code);
    // The host repeats a held key itself.
    if (code === undefined || event.repeat) return;
    if (down && HAND_BACK.includes(code)) return end();
    if (down) held.add(code);
    else if (!held.delete(code)) return;
    send({ kind: 'key', code, down });
    // macOS reports no release of a key that was pressed under Command.
    if (event.code !== 'MetaLeft' || down) return;
    for (const other of held) send({ kind: 'key', code: other, down: false });
    held.clear();
  }
  function point({ clientX, clientY }: Place): void {
    const { left, top, width, height } = screen.getBoundingClientRect();
    send({ kind: 'point', x: (clientX - left) / width, y: (clientY - top) / height });
  }
  function turnWheel(notchesX: number, notchesY: number): void {
    scrolled.x += notchesX;
    scrolled.y += notchesY;
    const x = Math.trunc(scrolled.x);
    const y = Math.trunc(scrolled.y);
    Object.assign(scrolled, { x: scrolled.x - x, y: scrolled.y - y });
    if (x || y) send({ kind: 'wheel', x, y });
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

  for (const type of ['keydown', 'keyup'] as const) seat.addEventListener(type, key, options);
  for (const type of ['pointerdown', 'pointermove', 'pointerup', 'pointercancel'] as const) on(type, pointer);
  // A touch would otherwise take the focus, and with it the on-screen keyboard.
  on('touchstart', () => {});
  on('contextmenu', () => {});
  on('wheel', ({ deltaX, deltaY, deltaMode }) =>
    turnWheel(deltaX / NOTCH[deltaMode]!, deltaY / NOTCH[deltaMode]!),
  );
  readSoftKeyboard(softKeys, host, listening.signal);
  seat.addEventListener(
    'focusout',
    ({ relatedTarget: next }) => next === screen || next === softKeys || end(),
    options,
  );
  document.addEventListener('visibilitychange', end, options);
  document.addEventListener('pointerlockchange', () => document.pointerLockElement || end(), options);
  // A Ctrl+W that was meant for the host would end the call.
  addEventListener('beforeunload', (event) => event.preventDefault(), options);
  screen.focus({ preventScroll: true });
  // A phone has no pointer to lock.
  if (relative) void Promise.resolve(screen.requestPointerLock?.()).catch(end);
  return end;
}
