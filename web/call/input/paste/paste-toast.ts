// A paste's progress and outcome, over the host's screen, so that they show with the panel closed and in full screen.
import type { SnapshotFrom } from 'xstate';
import { byId, element, setText } from '../../../common/dom.js';
import { PASTE_KEYS } from './clipboard.js';
import type { pasteMachine } from './paste-machine.js';
import type { Paster } from './paster.js';

type Snapshot = SnapshotFrom<typeof pasteMachine>;

export function statusOf(snapshot: Snapshot): string {
  const { typed, total, outcome } = snapshot.context;
  if (snapshot.matches('preparing')) return 'Getting ready to type…';
  if (snapshot.matches({ typing: 'cancelling' })) return `Cancelling, at ${typed} of ${total} characters…`;
  if (snapshot.matches('typing')) return `Typing: ${typed} of ${total} characters. Escape cancels.`;
  if (snapshot.matches({ resting: 'catching' }))
    return `The browser keeps its clipboard to itself. Press ${PASTE_KEYS} to type it on the host.`;
  return outcome;
}

export class PasteToast {
  private readonly text = element('p', { id: 'paste-status', role: 'status' });
  private readonly progress = element('progress', { ariaLabel: 'Characters typed' });
  private readonly catcher = element('textarea', {
    id: 'paste-catcher',
    rows: 1,
    placeholder: 'Paste here',
    ariaLabel: 'Paste here to type on the host',
    spellcheck: false,
  });
  private readonly plain = element('button', { id: 'paste-plain', className: 'primary' }, 'Type plain forms');
  private readonly cancel = element('button', { id: 'cancel-paste' }, 'Cancel');
  private readonly close = element('button', { id: 'close-paste' }, 'Close');
  private readonly box = element('div', { id: 'paste-toast', hidden: true });

  /** `caught` gets the text that the user pastes when the page may not read the clipboard. */
  constructor(paster: Paster, caught: (text: string) => void) {
    const { text, progress, catcher, plain, cancel, close, box } = this;
    const { actor } = paster;
    box.append(text, progress, catcher, plain, cancel, close);
    byId('toasts').append(box);
    // The focus stays on the screen, so that control goes on.
    box.onmousedown = (event) => event.target === catcher || event.preventDefault();
    // Cancel and Close take the place of what was clicked, and must not get the second half of a double click.
    plain.onclick = () => paster.acceptPlainForms();
    cancel.onclick = ({ detail: clicks }) => clicks < 2 && actor.send({ type: 'CANCEL' });
    close.onclick = ({ detail: clicks }) => clicks < 2 && actor.send({ type: 'DISMISS' });
    catcher.oninput = () => (catcher.value = '');
    catcher.onpaste = (event) => {
      event.preventDefault();
      caught(event.clipboardData?.getData('text/plain') ?? '');
    };
    actor.subscribe((snapshot) => this.show(snapshot));
  }

  private show(snapshot: Snapshot): void {
    const { text, progress, catcher, plain, cancel, close, box } = this;
    const { typed, total } = snapshot.context;
    const typing = snapshot.matches('typing');
    const resting = snapshot.matches('resting');
    box.hidden = snapshot.matches({ resting: 'quiet' });
    // A screen reader gets the outcome, and not every count.
    text.ariaLive = typing && typed > 0 ? 'off' : 'polite';
    setText(text, statusOf(snapshot));
    Object.assign(progress, { hidden: !typing, max: total || 1, value: typed });
    plain.hidden = !snapshot.matches({ resting: 'offering' });
    cancel.hidden = resting;
    close.hidden = !resting;
    catcher.hidden = !snapshot.matches({ resting: 'catching' });
    if (!catcher.hidden) catcher.focus();
  }
}
