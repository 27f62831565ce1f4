// Gives the host what happens on its screen in the page, for as long as that has the focus.
import { byId } from '../../common/dom.js';
import { lockKeyboard } from '../ui/full-screen.js';
import { captureKeyboard } from './keyboard-capture.js';
import { capturePointer } from './pointer-capture.js';
import { InputGate } from './pointer/input-gate.js';
import { keepControlWhileChoosing, screenChoice } from './pointer/screen-choice.js';
import type { Control } from './seat.js';
import { captureWheel } from './wheel.js';

const seat = byId('seat');
const screen = byId('screen');
const softKeys = byId('soft-keys');

export function captureInput(held: Control): void {
  const { signal, end } = held;
  const gate = new InputGate(held.send);
  const control = { ...held, send: gate.send };
  // The keyboard comes first, so that its listeners can restate the modifiers ahead of a click or a notch.
  captureKeyboard(control);
  captureWheel(control);
  screen.focus({ preventScroll: true });
  capturePointer(control, gate);
  keepControlWhileChoosing(control);
  seat.addEventListener(
    'focusout',
    ({ relatedTarget: next }) => next === screen || next === softKeys || next === screenChoice || end(),
    { signal },
  );
  document.addEventListener('visibilitychange', end, { signal });
  // A Ctrl+W that was meant for the host would end the call.
  addEventListener('beforeunload', (event) => event.preventDefault(), { signal });
  signal.addEventListener('abort', lockKeyboard());
  // Not onto a button, which the next Space would press.
  signal.addEventListener('abort', () => seat.contains(document.activeElement) && byId('stage').focus());
}
