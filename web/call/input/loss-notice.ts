// Says that typing has stopped and what was lost, until the user has seen it.
import { html, nothing } from 'lit-html';
import type { InputSender } from '../../../actors/client/seat/input/input-sender.js';
import { keepFocus } from '../widgets.js';

export interface Loss {
  reason: string;
  /** Such as "3 keys and 1 click". */
  what: string;
  labels: readonly string[];
  /** Whether the relay is still to say how much got through. */
  asking: boolean;
}

/** Undefined while nothing is lost. */
export function lossOf(sender: InputSender | undefined): Loss | undefined {
  const snapshot = sender?.actor.getSnapshot();
  if (!sender || !snapshot || snapshot.matches('open')) return undefined;
  const { any, inWords: what, labels } = sender.losses;
  const reason = [snapshot.context.reason, sender.notice?.detail].filter(Boolean).join(' ');
  return any ? { reason, what, labels, asking: snapshot.matches({ stopped: 'asking' }) } : undefined;
}

/** The keys may be a password, so they are shown only when asked for. */
const lostKeys = (labels: readonly string[]) =>
  html`<details id="loss-details">
    <summary>Show those keys</summary>
    <code id="loss-keys">${labels.map((label) => ([...label].length > 1 ? `‹${label}›` : label)).join('')}</code>
  </details>`;

/** No key dismisses it, since whoever types on without looking would press that one too. */
export function lossNotice(loss: Loss | undefined, goOn: () => void) {
  const next = loss?.asking ? 'Waiting for the connection.' : 'Look at the host before you go on.';
  const text = loss && `Typing has stopped. ${loss.reason} The host may have missed ${loss.what}. ${next}`;
  return html`<div id="loss" ?hidden=${!loss} @mousedown=${keepFocus}>
    <p id="loss-text" role="alert">${text}</p>
    ${loss?.labels.length ? lostKeys(loss.labels) : nothing}
    <button id="go-on" ?disabled=${loss?.asking} @click=${goOn}>Go on typing</button>
  </div>`;
}
