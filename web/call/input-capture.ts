// Turns what happens on the host's screen in the page into input for the host.
import { HAND_BACK, USAGE_BY_NAME } from '../../model/keys.js';
import type { Input } from '../../model/seat.js';

/** From a browser's order of buttons to HID's. */
const BUTTONS = [0, 2, 1, 3, 4];
/** One notch of a wheel, in pixels, lines and pages. */
const NOTCH = [100, 3, 1];

/** It lasts until the hand-back key or any loss of focus. Returns a function to end it sooner. */
export function captureInput(
  screen: HTMLElement,
  relative: boolean,
  send: (input: Input) => void,
  ended: () => void,
): () => void {
  const listening = new AbortController();
  const options = { signal: listening.signal, passive: false };
  const held = new Set<number>();
  const scrolled = { x: 0, y: 0 };
  function end(): void {
    if (listening.signal.aborted) return;
    listening.abort();
    send({ kind: 'release' });
    if (document.pointerLockElement) document.exitPointerLock();
    ended();
  }
  function on<K extends keyof HTMLElementEventMap>(
    type: K,
    take: (event: HTMLElementEventMap[K]) => void,
  ): void {
    screen.addEventListener(type, (event) => (event.preventDefault(), take(event)), options);
  }
  function key({ code: name, repeat }: KeyboardEvent, down: boolean): void {
    const code = USAGE_BY_NAME.get(name);
    // The host repeats a held key itself.
    if (code === undefined || repeat) return;
    if (HAND_BACK.includes(code)) return end();
    if (down) held.add(code);
    else if (!held.delete(code)) return;
    send({ kind: 'key', code, down });
    // macOS reports no release of a key that was pressed under Command.
    if (name !== 'MetaLeft' || down) return;
    for (const other of held) send({ kind: 'key', code: other, down: false });
    held.clear();
  }
  function move({ clientX, clientY, movementX, movementY }: MouseEvent): void {
    const { left, top, width, height } = screen.getBoundingClientRect();
    send(
      relative
        ? { kind: 'move', x: movementX, y: movementY }
        : { kind: 'point', x: (clientX - left) / width, y: (clientY - top) / height },
    );
  }
  function buttons(event: PointerEvent): void {
    move(event);
    const code = BUTTONS[event.button];
    // While one button is down, a change of another comes as a move.
    if (code !== undefined) send({ kind: 'button', code, down: (event.buttons & (1 << code)) !== 0 });
  }

  on('keydown', (event) => key(event, true));
  on('keyup', (event) => key(event, false));
  on('pointerdown', (event) => {
    // A drag that leaves the picture still ends here.
    if (!document.pointerLockElement) screen.setPointerCapture(event.pointerId);
    buttons(event);
  });
  on('pointermove', buttons);
  on('pointerup', buttons);
  on('pointercancel', () => send({ kind: 'release' }));
  on('contextmenu', () => {});
  on('wheel', ({ deltaX, deltaY, deltaMode }) => {
    scrolled.x += deltaX / NOTCH[deltaMode]!;
    scrolled.y += deltaY / NOTCH[deltaMode]!;
    const x = Math.trunc(scrolled.x);
    const y = Math.trunc(scrolled.y);
    Object.assign(scrolled, { x: scrolled.x - x, y: scrolled.y - y });
    if (x || y) send({ kind: 'wheel', x, y });
  });
  screen.addEventListener('blur', end, options);
  document.addEventListener('visibilitychange', end, options);
  document.addEventListener('pointerlockchange', () => document.pointerLockElement || end(), options);
  screen.focus();
  if (relative) void Promise.resolve(screen.requestPointerLock()).catch(end);
  return end;
}
