// Buttons for the keys that a browser or its system keeps.
import { byId, element } from '../../common/dom.js';
import { chord, CHORDS } from './chords.js';
import type { Seat } from './seat.js';

export function bindShortcutButtons(seat: Seat): void {
  const buttons = Object.entries(CHORDS).map(([label, keys]) => {
    const press = (): void => {
      const control = seat.control();
      if (control) chord(keys).forEach(control.send);
    };
    return element('button', { onclick: press, disabled: !seat.session.input }, label);
  });
  // The focus stays on the screen, so one chord can follow another in one turn.
  const onmousedown = (event: Event) => event.preventDefault();
  const group = { id: 'chords', role: 'group', ariaLabel: 'Keys to press on the host', onmousedown };
  byId('keyboard-panel').replaceChildren(element('div', group, ...buttons));
}
