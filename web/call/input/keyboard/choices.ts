// The choices for a keyboard that is unlike the host's. They count from the next time that control is taken.
import { html } from 'lit-html';
import { changePreferences, type Preferences } from '../../preferences.js';
import { checkbox, options, valueOf } from '../../widgets.js';
import type { Seat } from '../seat.js';

/** By what is stored. */
const HAND_BACK_KEYS = {
  'ControlRight MetaRight': 'Right Ctrl or right Command',
  ControlRight: 'Right Ctrl',
  MetaRight: 'Right Command or Win',
  AltRight: 'Right Alt or Option',
  ShiftRight: 'Right Shift',
  ContextMenu: 'Menu',
  ScrollLock: 'Scroll Lock',
  Pause: 'Pause',
  F8: 'F8',
  F12: 'F12',
  '': 'No other key',
};

export function keyboardChoices({ preferences, hostKeyboard }: Seat) {
  const { sendCharacters, commandAsCtrl, handBack } = preferences;
  const change = (changed: Partial<Preferences>): void => changePreferences(preferences, changed);
  async function chooseCharacters(wanted: boolean, box: HTMLInputElement): Promise<void> {
    // No character can be sent without the host's layout.
    if (wanted && !(await hostKeyboard.require())) box.checked = false;
    change({ sendCharacters: box.checked });
  }
  return html`
    ${checkbox('send-characters', 'Send characters, not positions', sendCharacters, chooseCharacters)}
    <p class="note">The host gets what your keys say, whatever its layout.</p>
    ${checkbox('command-as-ctrl', 'Command as Ctrl', commandAsCtrl, (on) => change({ commandAsCtrl: on }))}
    <p class="note">From a Mac to a PC: ⌘+C copies, and ⌘ and Option move the caret as on a Mac.</p>
    <label>Besides Ctrl+Alt+Enter, hand back with
      <select id="hand-back" @change=${(event: Event) => change({ handBack: valueOf(event) })}>
        ${options(Object.entries(HAND_BACK_KEYS), handBack)}
      </select>
    </label>`;
}
