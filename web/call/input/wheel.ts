// Turns scrolling in the page into notches of the host's wheels.
import { byId } from '../../common/dom.js';
import type { Control } from './seat.js';

/** One notch of a wheel, in pixels, lines and pages. */
const NOTCH = [100, 3, 1];

/** Returns a function that takes any share of a notch, right and down, and sends the whole ones. */
export function wheelOf({ send }: Pick<Control, 'send'>): (x: number, y: number) => void {
  const scrolled = { x: 0, y: 0 };
  return (notchesX, notchesY) => {
    scrolled.x += notchesX;
    scrolled.y += notchesY;
    const x = Math.trunc(scrolled.x);
    const y = Math.trunc(scrolled.y);
    Object.assign(scrolled, { x: scrolled.x - x, y: scrolled.y - y });
    if (x || y) send({ kind: 'wheel', x, y });
  };
}

export function captureWheel(control: Control): void {
  const turn = wheelOf(control);
  function scroll(event: WheelEvent): void {
    event.preventDefault();
    turn(event.deltaX / NOTCH[event.deltaMode]!, event.deltaY / NOTCH[event.deltaMode]!);
  }
  byId('screen').addEventListener('wheel', scroll, { signal: control.signal, passive: false });
}
