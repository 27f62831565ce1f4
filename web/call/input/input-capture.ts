// Gives the host what happens on its screen in the page, for as long as that has the focus.
import { lockKeyboard } from '../full-screen.js';
import { elements } from '../view-state.js';
import { captureKeyboard } from './keyboard-capture.js';
import { capturePointer } from './pointer-capture.js';
import { InputGate } from './pointer/input-gate.js';
import type { Control } from './seat.js';
import { captureWheel } from './wheel.js';

/** Lets the user choose the other screen without losing control. */
function keepControlWhileChoosing({ signal, send, end }: Control): void {
  const { screen, feed } = elements;
  const back = (): void => screen.focus({ preventScroll: true });
  // The list takes the releases of whatever keys are down.
  feed.addEventListener('focus', () => send({ kind: 'release' }), { signal });
  feed.addEventListener('change', back, { signal });
  feed.addEventListener('blur', ({ relatedTarget }) => relatedTarget === screen || end(), { signal });
  screen.addEventListener('pointerdown', () => document.activeElement === feed && back(), { signal });
  // Keys go to the host when the list was closed without a choice. An open list gives the page none.
  function passOn(event: KeyboardEvent): void {
    event.preventDefault();
    back();
    screen.dispatchEvent(new KeyboardEvent(event.type, event));
  }
  feed.addEventListener('keydown', passOn, { signal });
}

export function captureInput(held: Control): void {
  const { signal, end } = held;
  const { mainArea, seat, screen, softKeys, feed } = elements;
  const gate = new InputGate(held.send);
  const control = { ...held, send: gate.send };
  // The keyboard comes first, so that its listeners can restate the modifiers ahead of a click or a notch.
  captureKeyboard(control);
  captureWheel(control);
  screen.focus({ preventScroll: true });
  capturePointer(control, gate);
  keepControlWhileChoosing(control);
  const keepsControl = (next: EventTarget | null) => next === screen || next === softKeys || next === feed;
  seat.addEventListener('focusout', ({ relatedTarget }) => keepsControl(relatedTarget) || end(), { signal });
  document.addEventListener('visibilitychange', end, { signal });
  // A Ctrl+W that was meant for the host would end the call.
  addEventListener('beforeunload', (event) => event.preventDefault(), { signal });
  signal.addEventListener('abort', lockKeyboard());
  // The focus goes to the main area, since the next Space would press a button.
  signal.addEventListener('abort', () => seat.contains(document.activeElement) && mainArea.focus());
}
