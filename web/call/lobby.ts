// What the join screen says and offers, in each state of the page.
import type { SnapshotFrom } from 'xstate';
import { byId, setText } from '../common/dom.js';
import type { pageMachine } from './page-machine.js';

type Page = SnapshotFrom<typeof pageMachine>;

/** `join` and `back` are the labels of the two buttons. */
function wordsFor(page: Page): { heading: string; lead: string; join: string; back?: string } {
  const { busy, trouble } = page.context;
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
  if (page.matches('ended'))
    return {
      heading: trouble ? 'The call has ended' : 'You left the call',
      lead: 'Your camera and microphone are closed.',
      join: 'Join again',
      back: 'Preview first',
    };
  return {
    heading: 'Ready to join?',
    lead: 'Nothing is sent until you do.',
    join: busy ? 'Join and take over' : 'Join',
  };
}

export function showLobby(page: Page): void {
  const { heading, lead, join, back = '' } = wordsFor(page);
  for (const [id, text] of Object.entries({ heading, lead, join, back })) setText(byId(id), text);
  byId<HTMLButtonElement>('join').disabled = !page.can({ type: 'JOIN' });
  byId('back').hidden = !back;
  byId('lobby-devices').hidden = page.matches('unavailable') || page.matches('offline');
}

/** The notice and the choice of devices serve both views, so they move. */
export function showView(view: 'lobby' | 'call'): void {
  byId('page').dataset.view = view;
  byId(view === 'call' ? 'stage-notice' : 'lobby-notice').append(byId('notice'));
  byId(view === 'call' ? 'panel-devices' : 'lobby-devices').append(byId('devices'));
}

export function showNotice(troubles: string[], retry: boolean): void {
  const text = troubles.filter(Boolean).join('\n');
  setText(byId('trouble'), text);
  byId('retry').hidden = !retry;
  byId('notice').classList.toggle('waiting', text.startsWith('Waiting'));
  for (const id of ['lobby-notice', 'stage-notice'])
    byId(id).hidden = !text || !byId(id).contains(byId('notice'));
}
