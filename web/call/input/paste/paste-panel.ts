// Paste, under Keys, with its shortcuts and the host's Caps Lock light.
import { SYSTEM_NAMES } from '../../../../model/input/keymap.js';
import { byId, element, setText } from '../../../common/dom.js';
import { changePreferences } from '../../preferences.js';
import type { Seat } from '../seat.js';
import { CLIPBOARD_KEYS, isMacClipboardChord, readClipboard } from './clipboard.js';
import { PasteToast, statusOf } from './paste-toast.js';
import { Paster } from './paster.js';

const LABEL = 'Text to type on the host';

export class PastePanel {
  private readonly text = element('textarea', {
    id: 'text',
    rows: 3,
    placeholder: LABEL,
    ariaLabel: LABEL,
    spellcheck: false,
    autocomplete: 'off',
    autocapitalize: 'none',
  });
  private readonly hide = element('input', { id: 'hide-text', type: 'checkbox' });
  private readonly layout = element('p', { id: 'layout-name' });
  private readonly change = element('button', { id: 'change-layout' });
  private readonly outcome = element('p', { id: 'pasted' });
  private readonly light = element('p', { id: 'caps-lock', role: 'status' });
  private readonly paster: Paster;
  private controlling = false;
  /** Whether control ended only because the field that catches a paste took the focus. */
  private resumeControl = false;

  constructor(private readonly seat: Seat) {
    const { text, hide, layout, change, outcome, light } = this;
    const paster = (this.paster = new Paster(seat, () => hide.checked));
    new PasteToast(paster, (caught) => {
      if (this.resumeControl) seat.control();
      paster.paste(caught);
    });
    paster.actor.subscribe((snapshot) => setText(outcome, statusOf(snapshot)));

    hide.checked = seat.preferences.hidePaste;
    text.classList.toggle('secret', hide.checked);
    hide.onchange = () => {
      changePreferences(seat.preferences, { hidePaste: hide.checked });
      text.classList.toggle('secret', hide.checked);
    };
    // Safari would correct a password as it is typed.
    text.setAttribute('autocorrect', 'off');
    const type = element('button', { id: 'paste', className: 'primary' }, 'Type it');
    const clipboard = element(
      'button',
      { id: 'paste-clipboard', title: CLIPBOARD_KEYS },
      'Type the clipboard',
    );
    // A short text is done before the second half of a double click.
    type.onclick = ({ detail: clicks }) => clicks < 2 && paster.paste(text.value);
    clipboard.onclick = ({ detail: clicks }) => clicks < 2 && this.typeClipboard();
    change.onclick = () => void seat.hostKeyboard.change();
    for (const button of [type, clipboard, change]) button.disabled = !seat.session.input;
    addEventListener('keydown', (event) => event instanceof KeyboardEvent && this.take(event), {
      capture: true,
    });

    byId('toasts').append(light);
    byId('paste-panel').replaceChildren(
      element('h3', {}, 'Paste'),
      text,
      element('label', { className: 'check' }, hide, 'Hide the text'),
      element('div', { className: 'choices' }, type, clipboard),
      outcome,
      element('p', { className: 'note' }, `${CLIPBOARD_KEYS} types the clipboard at any time.`),
      element('div', { className: 'beside' }, layout, change),
    );
  }

  show(controlling: boolean): void {
    const { current } = this.seat.hostKeyboard;
    this.controlling = controlling;
    setText(
      this.layout,
      current
        ? `The host’s layout: ${current.layout}, on ${SYSTEM_NAMES[current.system]}`
        : 'The host’s layout is not set.',
    );
    setText(this.change, current ? 'Change' : 'Set it');
    // The light is heard of only while the keyboard is in use.
    const lit = this.seat.capsLock && (controlling || this.paster.busy);
    setText(this.light, lit ? 'Caps Lock is on at the host' : '');
  }

  typeClipboard(): void {
    const { paster, seat } = this;
    const turn = paster.busy ? undefined : seat.take();
    if (!turn) return;
    this.resumeControl = this.controlling;
    void readClipboard().then((text) => {
      turn.end();
      // The browser may have waited for its user's leave, and the call may have ended meanwhile.
      if (turn.signal.aborted) return;
      if (text === undefined) paster.actor.send({ type: 'CLIPBOARD_CLOSED' });
      else paster.paste(text);
    });
  }

  /** These keys reach neither the host nor the rest of the page. */
  private take(event: KeyboardEvent): void {
    const { actor } = this.paster;
    const snapshot = actor.getSnapshot();
    const waits = snapshot.matches({ resting: 'catching' }) || snapshot.matches({ resting: 'offering' });
    const cancels =
      event.key === 'Escape' && (this.paster.busy || waits) && !document.querySelector('dialog[open]');
    if (!cancels && !isMacClipboardChord(event)) return;
    event.preventDefault();
    event.stopImmediatePropagation();
    if (cancels) actor.send({ type: 'CANCEL' });
    else if (!event.repeat) this.typeClipboard();
  }
}
