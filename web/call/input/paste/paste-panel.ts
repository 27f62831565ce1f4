// Paste, under Keys, with its shortcuts and the host's Caps Lock light.
import { html } from 'lit-html';
import { SYSTEM_NAMES } from '../../../../model/input/keymap.js';
import { changePreferences } from '../../preferences.js';
import { drawNow, redrawOn } from '../../store.js';
import { elements, keepAs } from '../../view-state.js';
import { checkbox, singleClick } from '../../widgets.js';
import type { Seat } from '../seat.js';
import { CLIPBOARD_KEYS, isMacClipboardChord, readClipboard } from './clipboard.js';
import { pasteToast, statusOf } from './paste-toast.js';
import { Paster } from './paster.js';

const LABEL = 'Text to type on the host';

export class PastePanel {
  private readonly paster: Paster;
  /** Whether control ended only because the field that catches a paste took the focus. */
  private resumeControl = false;

  constructor(private readonly seat: Seat) {
    this.paster = new Paster(seat, () => seat.preferences.hidePaste);
    redrawOn(this.paster.actor);
    this.paster.actor.on('catch', () => {
      drawNow();
      elements.pasteCatcher.focus();
    });
    addEventListener('keydown', (event) => event instanceof KeyboardEvent && this.take(event), true);
  }

  view() {
    const { paster } = this;
    const { preferences, session, hostKeyboard } = this.seat;
    const { current } = hostKeyboard;
    const hide = (hidePaste: boolean): void => changePreferences(preferences, { hidePaste });
    const layout = current
      ? `The host’s layout: ${current.layout}, on ${SYSTEM_NAMES[current.system]}`
      : 'The host’s layout is not set.';
    // `autocorrect` is off, since Safari would correct a password as it is typed.
    return html`<h3>Paste</h3>
      <textarea id="text" class=${preferences.hidePaste ? 'secret' : ''} rows="3" placeholder=${LABEL}
        aria-label=${LABEL} spellcheck="false" autocomplete="off" autocapitalize="none" autocorrect="off"
        ${keepAs('pasteText')}></textarea>
      ${checkbox('hide-text', 'Hide the text', preferences.hidePaste, hide)}
      <div class="choices">
        <button id="paste" class="primary" ?disabled=${!session.input}
          @click=${singleClick(() => paster.paste(elements.pasteText.value))}>Type it</button>
        <button id="paste-clipboard" title=${CLIPBOARD_KEYS} ?disabled=${!session.input}
          @click=${singleClick(() => this.typeClipboard())}>Type the clipboard</button>
      </div>
      <p id="pasted">${statusOf(paster.actor.getSnapshot())}</p>
      <p class="note">${CLIPBOARD_KEYS} types the clipboard at any time.</p>
      <div class="beside">
        <p id="layout-name">${layout}</p>
        <button id="change-layout" ?disabled=${!session.input}
          @click=${() => hostKeyboard.change()}>${current ? 'Change' : 'Set it'}</button>
      </div>`;
  }

  toasts() {
    const { paster, seat } = this;
    const caught = (text: string): void => {
      if (this.resumeControl) seat.control();
      paster.paste(text);
    };
    // The light is heard of only while the keyboard is in use.
    const lit = seat.capsLock && (seat.controlling || paster.busy);
    return html`${pasteToast(paster, caught)}
      <p id="caps-lock" role="status">${lit ? 'Caps Lock is on at the host' : ''}</p>`;
  }

  typeClipboard(): void {
    const { paster, seat } = this;
    const turn = paster.busy ? undefined : seat.take();
    if (!turn) return;
    this.resumeControl = seat.controlling;
    void readClipboard().then((text) => {
      turn.end();
      // The browser may have waited for the user's permission, and the call may have ended meanwhile.
      if (turn.signal.aborted) return;
      if (text === undefined) paster.actor.send({ type: 'CLIPBOARD_CLOSED' });
      else paster.paste(text);
    });
  }

  /** These keys reach neither the host nor the rest of the page. */
  private take(event: KeyboardEvent): void {
    const { actor } = this.paster;
    const waits = actor.getSnapshot().hasTag('waits');
    const cancels = event.key === 'Escape' && (this.paster.busy || waits) && !this.seat.hostKeyboard.dialog;
    if (!cancels && !isMacClipboardChord(event)) return;
    event.preventDefault();
    event.stopImmediatePropagation();
    if (cancels) actor.send({ type: 'CANCEL' });
    else if (!event.repeat) this.typeClipboard();
  }
}
