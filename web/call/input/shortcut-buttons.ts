// Buttons for the keys that a browser or its system keeps, and for the user's own.
import { html, nothing } from 'lit-html';
import { live } from 'lit-html/directives/live.js';
import { messageOf } from '../../../model/errors.js';
import { changePreferences, type Shortcut } from '../preferences.js';
import { store } from '../store.js';
import { elements, keepAs } from '../view-state.js';
import { keepFocus, valueOf } from '../widgets.js';
import { keyboardOf } from './keyboard-capture.js';
import { keyboardChoices } from './keyboard/choices.js';
import { parseChord, strokeOf, usualChords } from './keyboard/chords.js';
import type { Seat } from './seat.js';

const MAX_NAME = 24;

/** What is in the form that adds a button. */
const draft = store({ keys: '', name: '', problem: '' });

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

function add({ preferences, hostKeyboard }: Seat): void {
  const keys = draft.keys.trim();
  const name = draft.name.trim() || keys;
  try {
    const chord = parseChord(draft.keys);
    if (hostKeyboard.current) strokeOf(chord, hostKeyboard.current.keymap);
    if (preferences.shortcuts.some((each) => each.name === name))
      throw new Error(`You have a button called "${name}" already.`);
    changePreferences(preferences, { shortcuts: [...preferences.shortcuts, { name, keys }] });
    draft.keys = draft.name = draft.problem = '';
  } catch (error) {
    draft.problem = messageOf(error);
  }
}

/** The form that adds a button, and the list that removes them. */
function editor(seat: Seat) {
  const { preferences } = seat;
  function remove(shortcut: Shortcut): void {
    changePreferences(preferences, { shortcuts: preferences.shortcuts.filter((each) => each !== shortcut) });
    elements.shortcutKeys.focus();
  }
  const row = (shortcut: Shortcut) => html`<li class="spread">
    <span>${shortcut.name === shortcut.keys ? shortcut.keys : `${shortcut.name}: ${shortcut.keys}`}</span>
    <button aria-label="Remove ${shortcut.name}" @click=${() => remove(shortcut)}>Remove</button>
  </li>`;
  return html`<h3>Your own buttons</h3>
    <form autocapitalize="off" autocomplete="off" spellcheck="false"
      @submit=${(event: Event) => (event.preventDefault(), add(seat))}>
      <label>Keys
        <input id="shortcut-keys" type="text" placeholder="Ctrl+Shift+T" ${keepAs('shortcutKeys')}
          .value=${live(draft.keys)} @input=${(event: Event) => (draft.keys = valueOf(event))} />
      </label>
      <label>Name, if any
        <input id="shortcut-name" type="text" maxlength=${MAX_NAME}
          .value=${live(draft.name)} @input=${(event: Event) => (draft.name = valueOf(event))} />
      </label>
      <button>Add</button>
    </form>
    <p id="shortcut-problem" role="alert">${draft.problem}</p>
    <ul id="own-shortcuts">${preferences.shortcuts.map(row)}</ul>`;
}

export function shortcutButtons(seat: Seat) {
  const { preferences, session, hostKeyboard } = seat;
  const button = ({ name, keys }: Shortcut, own = false) =>
    html`<button class=${own ? 'own' : nothing} title=${keys} ?disabled=${!session.input}
      @click=${() => press(seat, keys)}>${name}</button>`;
  return html`
    <div id="chords" role="group" aria-label="Keys to press on the host" @mousedown=${keepFocus}>
      ${usualChords(hostKeyboard.current?.system).map((keys) => button({ name: keys, keys }))}
      ${preferences.shortcuts.map((shortcut) => button(shortcut, true))}
    </div>
    <details id="keyboard-choices" ?hidden=${!session.input}>
      <summary>Your keyboard and buttons</summary>
      <div class="column">${keyboardChoices(seat)}${editor(seat)}</div>
    </details>`;
}
