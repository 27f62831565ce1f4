// The choices for a keyboard that is unlike the host's. They count from the next time that control is taken.
import { element } from '../../../common/dom.js';
import { changePreferences } from '../../preferences.js';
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

export function keyboardChoices(seat: Seat): HTMLElement[] {
  const { preferences } = seat;
  const characters = element('input', {
    id: 'send-characters',
    type: 'checkbox',
    checked: preferences.sendCharacters,
  });
  const command = element('input', {
    id: 'command-as-ctrl',
    type: 'checkbox',
    checked: preferences.commandAsCtrl,
  });
  const options = Object.entries(HAND_BACK_KEYS).map(
    ([keys, words]) => new Option(words, keys, false, keys === preferences.handBack),
  );
  const handBack = element('select', { id: 'hand-back' }, ...options);
  characters.onchange = async () => {
    // No character can be sent without the host's layout.
    if (characters.checked && !(await seat.hostKeyboard.require())) characters.checked = false;
    changePreferences(preferences, { sendCharacters: characters.checked });
  };
  command.onchange = () => changePreferences(preferences, { commandAsCtrl: command.checked });
  handBack.onchange = () => changePreferences(preferences, { handBack: handBack.value });
  const note = (text: string): HTMLElement => element('p', { className: 'note' }, text);
  return [
    element('label', { className: 'check' }, characters, 'Send characters, not positions'),
    note('The host gets what your keys say, whatever its layout.'),
    element('label', { className: 'check' }, command, 'Command as Ctrl'),
    note('From a Mac to a PC: ⌘+C copies, and ⌘ and Option move the caret as on a Mac.'),
    element('label', {}, 'Besides Ctrl+Alt+Enter, hand back with', handBack),
  ];
}
