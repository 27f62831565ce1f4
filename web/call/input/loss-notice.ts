// Says that typing has stopped and what was lost, until the user has seen it.
import type { InputSender } from '../../../actors/client/seat/input/input-sender.js';
import { byId, setText } from '../../common/dom.js';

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

/** No key dismisses it, since whoever types on without looking would press that one too. */
export function showLoss(loss: Loss | undefined): void {
  byId('loss').hidden = !loss;
  const next = loss?.asking ? 'Waiting for the connection.' : 'Look at the host before you go on.';
  setText(
    byId('loss-text'),
    loss ? `Typing has stopped. ${loss.reason} The host may have missed ${loss.what}. ${next}` : '',
  );
  // They may be a password, so they are shown only when asked for.
  setText(
    byId('loss-keys'),
    loss?.labels.map((label) => ([...label].length > 1 ? `‹${label}›` : label)).join('') ?? '',
  );
  const details = byId<HTMLDetailsElement>('loss-details');
  details.hidden = !loss?.labels.length;
  if (!loss) details.open = false;
  byId<HTMLButtonElement>('go-on').disabled = loss?.asking ?? false;
}
