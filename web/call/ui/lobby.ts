// What the join screen says and offers, in each state of the page.
import type { SnapshotFrom } from 'xstate';
import { watchersInWords, type Watcher } from '../../../model/watchers.js';
import { byId, setText } from '../../common/dom.js';
import type { pageMachine } from '../page-machine.js';

type Page = SnapshotFrom<typeof pageMachine>;

const CLOSED: Record<Page['context']['closedBy'], { heading: string; join: string }> = {
  leaving: { heading: 'You left the call', join: 'Join again' },
  failure: { heading: 'The call has ended', join: 'Join again' },
  'busy-relay': { heading: 'You did not join', join: 'Join' },
  'returned-relay': { heading: 'The relay is back', join: 'Join' },
};

/** `join` and `back` are the labels of the two buttons. */
function wordsFor(page: Page): { heading: string; lead: string; join: string; back?: string } {
  if (page.matches('loading')) return { heading: 'Getting ready…', lead: '', join: 'Join' };
  if (page.matches('unavailable')) return { heading: 'You cannot join yet', lead: '', join: 'Join' };
  if (page.matches('offline')) {
    const joining = page.matches({ offline: { user: 'joining' } });
    return {
      heading: 'The relay is offline',
      lead: joining
        ? 'You will join as soon as it is back.'
        : 'This page keeps looking for it. If it was set up anew, ask for a new link.',
      join: 'Join when it is back',
      ...(joining && { back: 'Cancel' }),
    };
  }
  if (page.matches('calling'))
    return { heading: 'Joining…', lead: 'Calling the relay.', join: 'Join', back: 'Cancel' };
  if (page.matches('closed'))
    return {
      ...CLOSED[page.context.closedBy],
      lead: 'Your camera and microphone are closed.',
      back: 'Preview first',
    };
  return { heading: 'Ready to join?', lead: 'Nothing is sent until you do.', join: 'Join' };
}

/** Empty while the relay is free. */
export const callerInWords = ({ context: { caller } }: Page): string =>
  caller === undefined ? '' : `The relay is in a call with ${caller || 'somebody'}. You can take it over.`;

export function showLobby(page: Page): void {
  const { heading, lead, back = '', ...words } = wordsFor(page);
  const join = page.context.caller === undefined ? words.join : 'Join and take over';
  for (const [id, text] of Object.entries({ heading, lead, join, back })) setText(byId(id), text);
  byId<HTMLButtonElement>('join').disabled = !page.can({ type: 'JOIN' });
  byId('back').hidden = !back;
  byId('lobby-devices').hidden = page.matches('unavailable') || page.matches('offline');
}

/** The notices and the choice of devices serve both views, so they move. */
export function showView(view: 'lobby' | 'call'): void {
  byId('page').dataset.view = view;
  byId(view === 'call' ? 'stage-notice' : 'lobby-notice').append(byId('notice'));
  byId(view === 'call' ? 'stage-watchers' : 'lobby-watchers').append(byId('watchers'));
  byId(view === 'call' ? 'panel-devices' : 'lobby-devices').append(byId('devices'));
}

export function showWatchers(watchers: readonly Watcher[]): void {
  const text = watchersInWords(watchers).join('\n');
  setText(byId('watchers'), text);
  for (const id of ['lobby-watchers', 'stage-watchers'])
    byId(id).hidden = !text || !byId(id).contains(byId('watchers'));
}

export function showNotice(troubles: string[], retry: boolean): void {
  const text = troubles.filter(Boolean).join('\n');
  setText(byId('trouble'), text);
  byId('retry').hidden = !retry;
  byId('notice').classList.toggle('waiting', text.startsWith('Waiting'));
  for (const id of ['lobby-notice', 'stage-notice'])
    byId(id).hidden = !text || !byId(id).contains(byId('notice'));
}
