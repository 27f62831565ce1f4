// Turns scrolling in the page into notches of the host's wheels.
import { elements } from '../view-state.js';
import { keyboardOf, OWN_SYSTEM } from './keyboard-capture.js';
import { WheelNotches, zoomOf } from './keyboard/wheel-notches.js';
import type { Control } from './seat.js';

/** A pinch moves by less than this in one event, and a wheel's notch under Ctrl by more. */
const MAX_PINCH_PIXELS = 30;

/** Every browser has these, though no standard does. */
type LegacyWheelEvent = WheelEvent & { wheelDeltaX?: number; wheelDeltaY?: number };

/** Returns a function that takes any share of a notch, right and down, and sends the whole ones. */
export function wheelOf({ send }: Pick<Control, 'send'>): (x: number, y: number) => void {
  const owed = { x: 0, y: 0 };
  function take(axis: 'x' | 'y', share: number): number {
    // The remainder is dropped when the direction turns, since it would delay the first notch.
    const total = share + (share * owed[axis] < 0 ? 0 : owed[axis]);
    owed[axis] = total % 1;
    return Math.trunc(total);
  }
  return (notchesX, notchesY) => {
    const x = take('x', notchesX);
    const y = take('y', notchesY);
    if (x || y) send({ kind: 'wheel', x, y });
  };
}

/** Chromium divides a notch by the page's zoom, and its older releases by the screen's scale as well. */
const scales = (): number[] =>
  /Chrome\//.test(navigator.userAgent) ? [zoomOf(outerWidth, innerWidth), 1, devicePixelRatio] : [1];

export function captureWheel(control: Control): void {
  const across = new WheelNotches(OWN_SYSTEM);
  const down = new WheelNotches(OWN_SYSTEM);
  function scroll(event: LegacyWheelEvent): void {
    event.preventDefault();
    // Firefox tells lines from pixels only if the unit is read before the distance.
    const { deltaMode, deltaX, deltaY, wheelDeltaX = 0, wheelDeltaY = 0, timeStamp: atMs } = event;
    const pinch = keyboardOf(control).wheel(event) && deltaMode === 0 && Math.abs(deltaY) < MAX_PINCH_PIXELS;
    const both = { deltaMode, pinch, atMs, scales: scales() };
    const x = across.take({ ...both, delta: deltaX, wheelDelta: wheelDeltaX });
    const y = down.take({ ...both, delta: deltaY, wheelDelta: wheelDeltaY });
    if (x || y) control.send({ kind: 'wheel', x, y });
  }
  elements.screen.addEventListener('wheel', scroll, { signal: control.signal, passive: false });
}
