// Types a text on the host.
import { messageOf } from '../../../model/errors.js';
import { LAYOUTS, planPaste } from '../../../model/input/layouts.js';
import { byId, element, setText } from '../../common/dom.js';
import { changePreferences } from '../preferences.js';
import type { Seat, Turn } from './seat.js';

const LABEL = 'Text to type on the host';

export class PastePanel {
  private readonly text = element('textarea', {
    id: 'text',
    rows: 3,
    placeholder: LABEL,
    ariaLabel: LABEL,
    spellcheck: false,
  });
  private readonly layout = element('select', { id: 'layout' });
  private readonly button = element('button', { id: 'paste' });
  private readonly outcome = element('p', { id: 'pasted', role: 'status' });
  private turn: Turn | undefined;

  constructor(private readonly seat: Seat) {
    const { text, layout, button, outcome } = this;
    const { preferences, session } = seat;
    layout.append(
      ...Object.keys(LAYOUTS).map(
        (name) => new Option(name.toUpperCase(), name, false, name === preferences.layout),
      ),
    );
    layout.onchange = () => changePreferences(preferences, { layout: layout.value });
    button.disabled = !session.input;
    button.onclick = () => (this.turn ? this.turn.sender.send({ kind: 'release' }) : this.paste());
    const choice = element(
      'div',
      { className: 'beside' },
      element('label', {}, "The host's keyboard layout", layout),
      button,
    );
    byId('paste-panel').replaceChildren(element('h3', {}, 'Paste'), text, choice, outcome);
  }

  show(): void {
    setText(this.button, this.turn ? 'Cancel' : 'Type it');
  }

  private paste(): void {
    const text = this.text.value;
    const layout = this.layout.value;
    try {
      planPaste(text, layout);
    } catch (error) {
      return setText(this.outcome, messageOf(error));
    }
    const turn = (this.turn = this.seat.take());
    if (!turn) return;
    setText(this.outcome, '');
    const following = turn.sender.pasted$.subscribe(({ typed, total, ended, error }) => {
      setText(this.outcome, error || `Typed ${typed} of ${total} characters, for the ${layout} layout.`);
      if (ended) following.unsubscribe();
    });
    following.add(
      turn.sender.actor.subscribe((snapshot) => snapshot.matches('open') || following.unsubscribe()),
    );
    following.add(() => (turn.end(), this.turn === turn && (this.turn = undefined)));
    turn.signal.addEventListener('abort', () => following.unsubscribe());
    if (!turn.sender.send({ kind: 'paste', text, layout })) following.unsubscribe();
  }
}
