// Buttons for the keys that a browser or its system keeps, and for the user's own.
import { messageOf } from '../../../model/errors.js';
import { byId, element, setText } from '../../common/dom.js';
import { changePreferences, followShortcuts, type Shortcut } from '../preferences.js';
import { keyboardOf } from './keyboard-capture.js';
import { keyboardChoices } from './keyboard/choices.js';
import { parseChord, strokeOf, usualChords } from './keyboard/chords.js';
import type { Seat } from './seat.js';

const MAX_NAME = 24;

async function press(seat: Seat, keys: string): Promise<void> {
  try {
    const chord = parseChord(keys);
    // Ctrl+W at the wrong position is Undo on a French host, so a letter waits until the layout is known.
    const unknown = typeof chord.key === 'string' && !seat.hostKeyboard.current;
    if (unknown && !(await seat.hostKeyboard.require())) return;
    const stroke = strokeOf(chord, seat.hostKeyboard.current?.keymap);
    const control = seat.control();
    if (control) keyboardOf(control).press(stroke, keys);
  } catch (error) {
    seat.say(`${keys} was not pressed. ${messageOf(error)}`);
  }
}

/** The form that adds a button, and the list that removes them. */
function editorOf(seat: Seat, keep: (shortcuts: Shortcut[]) => void) {
  const { preferences } = seat;
  const plain = { type: 'text', autocapitalize: 'off', autocomplete: 'off', spellcheck: false } as const;
  const keys = element('input', { ...plain, id: 'shortcut-keys', placeholder: 'Ctrl+Shift+T' });
  const name = element('input', { ...plain, id: 'shortcut-name', maxLength: MAX_NAME });
  const problem = element('p', { id: 'shortcut-problem', role: 'alert' });
  const list = element('ul', { id: 'own-shortcuts' });
  function add(event: Event): void {
    event.preventDefault();
    try {
      const chord = parseChord(keys.value);
      const host = seat.hostKeyboard.current;
      if (host) strokeOf(chord, host.keymap);
      const added = { name: name.value.trim() || keys.value.trim(), keys: keys.value.trim() };
      if (preferences.shortcuts.some((each) => each.name === added.name))
        throw new Error(`You have a button called "${added.name}" already.`);
      keep([...preferences.shortcuts, added]);
      keys.value = name.value = '';
      setText(problem, '');
    } catch (error) {
      setText(problem, messageOf(error));
    }
  }
  function row(shortcut: Shortcut): HTMLElement {
    const onclick = (): void => (
      keep(preferences.shortcuts.filter((each) => each !== shortcut)),
      keys.focus()
    );
    const remove = element('button', { onclick, ariaLabel: `Remove ${shortcut.name}` }, 'Remove');
    const words = shortcut.name === shortcut.keys ? shortcut.keys : `${shortcut.name}: ${shortcut.keys}`;
    return element('li', { className: 'spread' }, element('span', {}, words), remove);
  }
  const fields = [element('label', {}, 'Keys', keys), element('label', {}, 'Name, if any', name)];
  const form = element('form', { onsubmit: add }, ...fields, element('button', {}, 'Add'));
  return {
    parts: [element('h3', {}, 'Your own buttons'), form, problem, list],
    show: () => list.replaceChildren(...preferences.shortcuts.map(row)),
  };
}

/** Returns a function to call often, which follows the host's system. */
export function bindShortcutButtons(seat: Seat): () => void {
  const { preferences, session } = seat;
  // The focus stays on the screen, so one chord can follow another in one turn.
  const onmousedown = (event: Event) => event.preventDefault();
  const group = element('div', {
    id: 'chords',
    role: 'group',
    ariaLabel: 'Keys to press on the host',
    onmousedown,
  });
  const editor = editorOf(seat, (shortcuts) => (changePreferences(preferences, { shortcuts }), show()));
  const button = ({ name, keys }: Shortcut): HTMLElement =>
    element('button', { onclick: () => void press(seat, keys), disabled: !session.input, title: keys }, name);
  let system = seat.hostKeyboard.current?.system;
  function show(): void {
    system = seat.hostKeyboard.current?.system;
    const usual = usualChords(system).map((keys) => ({ name: keys, keys }));
    const own = preferences.shortcuts.map(button);
    for (const each of own) each.className = 'own';
    group.replaceChildren(...usual.map(button), ...own);
    editor.show();
  }
  const summary = element('summary', {}, 'Your keyboard and buttons');
  const settings = element('div', { className: 'column' }, ...keyboardChoices(seat), ...editor.parts);
  const details = element('details', { id: 'keyboard-choices', hidden: !session.input }, summary, settings);
  byId('keyboard-panel').replaceChildren(group, details);
  followShortcuts(preferences, show);
  show();
  return () => void (system === seat.hostKeyboard.current?.system || show());
}
