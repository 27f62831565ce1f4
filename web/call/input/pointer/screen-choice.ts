// Lets the user choose the other screen without losing control.
import { byId } from '../../../common/dom.js';
import type { Control } from '../seat.js';

const screen = byId('screen');
export const screenChoice = byId('feed');

export function keepControlWhileChoosing({ signal, send, end }: Control): void {
  const back = (): void => screen.focus({ preventScroll: true });
  // The list takes the releases of whatever keys are down.
  screenChoice.addEventListener('focus', () => send({ kind: 'release' }), { signal });
  screenChoice.addEventListener('change', back, { signal });
  screenChoice.addEventListener('blur', ({ relatedTarget }) => relatedTarget === screen || end(), { signal });
  screen.addEventListener('pointerdown', () => document.activeElement === screenChoice && back(), { signal });
  // An open list keeps keys to itself. One that was closed without a choice still has the focus, and they are the host's.
  screenChoice.addEventListener(
    'keydown',
    (event) => {
      event.preventDefault();
      back();
      screen.dispatchEvent(new KeyboardEvent(event.type, event));
    },
    { signal },
  );
}
