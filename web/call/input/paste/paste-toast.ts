// A paste's progress and outcome, over the host's screen, so that they show with the panel closed and in full screen.
import { html } from 'lit-html';
import type { SnapshotFrom } from 'xstate';
import { elements, keepAs } from '../../view-state.js';
import { keepFocus, singleClick } from '../../widgets.js';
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

/** `caught` gets the text that the user pastes when the page may not read the clipboard. */
export function pasteToast(paster: Paster, caught: (text: string) => void) {
  const { actor } = paster;
  const snapshot = actor.getSnapshot();
  const { typed, total } = snapshot.context;
  const typing = snapshot.matches('typing');
  function takePaste(event: ClipboardEvent): void {
    event.preventDefault();
    caught(event.clipboardData?.getData('text/plain') ?? '');
  }
  // A screen reader gets the outcome, and not every count.
  const spoken = typing && typed > 0 ? 'off' : 'polite';
  return html`<div id="paste-toast" ?hidden=${snapshot.matches({ resting: 'quiet' })}
    @mousedown=${(event: Event) => event.target === elements.pasteCatcher || keepFocus(event)}>
    <p id="paste-status" role="status" aria-live=${spoken}>${statusOf(snapshot)}</p>
    <progress aria-label="Characters typed" ?hidden=${!typing} max=${total || 1} value=${typed}></progress>
    <textarea id="paste-catcher" rows="1" placeholder="Paste here" aria-label="Paste here to type on the host"
      spellcheck="false" ?hidden=${!snapshot.matches({ resting: 'catching' })} ${keepAs('pasteCatcher')}
      @input=${() => (elements.pasteCatcher.value = '')} @paste=${takePaste}></textarea>
    <button id="paste-plain" class="primary" ?hidden=${!snapshot.matches({ resting: 'offering' })}
      @click=${() => paster.acceptPlainForms()}>Type plain forms</button>
    <button id="cancel-paste" ?hidden=${!paster.busy}
      @click=${singleClick(() => actor.send({ type: 'CANCEL' }))}>Cancel</button>
    <button id="close-paste" ?hidden=${paster.busy}
      @click=${singleClick(() => actor.send({ type: 'DISMISS' }))}>Close</button>
  </div>`;
}
