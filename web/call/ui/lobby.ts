// What the join screen says and offers, in each state of the page.
import { html, nothing } from 'lit-html';
import { TRACKS } from '../../../model/media.js';
import { watchersInWords } from '../../../model/watchers.js';
import type { CallPage } from '../call-page.js';
import { relayConnection } from '../connect/choose-connection.js';
import { deviceChoice } from './settings.js';
import { fallbackInWords } from './status-text.js';
import { keepAs } from '../view-state.js';

type Page = CallPage['snapshot'];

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

/** Who watches, and what is wrong. In a call they are over the host's screen. */
export function notices(page: CallPage) {
  const { snapshot, sources, devices } = page;
  const { trouble, caller } = snapshot.context;
  const failed = TRACKS.filter((track) => devices[track] === 'failed');
  const broken = failed.some((track) => sources.troubles[track]);
  const troubles = [
    trouble,
    caller !== undefined && `The relay is in a call with ${caller || 'somebody'}. You can take it over.`,
    snapshot.hasTag('redialling') && `${relayConnection.unreachable} This page keeps trying.`,
    sources.troubleWith(failed),
    page.sharing.trouble,
    page.controls.trouble,
  ].filter(Boolean);
  const onlyWaiting = troubles.length === 1 && failed.length > 0 && !broken;
  const watchers = watchersInWords(page.watchers).join('\n');
  return html`<p id="watchers" role="alert" ?hidden=${!watchers}>${watchers}</p>
    <div id="notice" class=${onlyWaiting ? 'waiting' : ''} ?hidden=${troubles.length === 0}>
      <p id="trouble" role="alert">${troubles.join('\n')}</p>
      <button id="retry" ?hidden=${!broken && !snapshot.can({ type: 'RETRY' })}
        @click=${() => page.retry()}>Try again</button>
    </div>`;
}

export function lobby(page: CallPage) {
  const { actor, snapshot, joined, compression, offersCertificate } = page;
  const { heading, lead, join, back } = wordsFor(snapshot);
  const joinLabel = snapshot.context.caller === undefined ? join : 'Join and take over';
  const goBack = () => actor.send({ type: snapshot.matches('closed') ? 'PREVIEW' : 'LEAVE' });
  return html`<div id="lobby" class="column">
    <h2 id="heading" tabindex="-1" ${keepAs('heading')}>${heading}</h2>
    <p id="lead" class="soft" role="status">${lead}</p>
    ${joined ? nothing : notices(page)}
    <div class="row">
      <button id="join" class="primary" ?disabled=${!snapshot.can({ type: 'JOIN' })} ${keepAs('join')}
        @click=${() => actor.send({ type: 'JOIN' })}>${joinLabel}</button>
      <button id="back" ?hidden=${!back} @click=${goBack}>${back}</button>
    </div>
    <div id="lobby-devices" ?hidden=${snapshot.hasTag('no-relay')}>${joined ? nothing : deviceChoice(page)}</div>
    <p id="fallback" class="note">${compression && fallbackInWords(compression)}</p>
    <p id="certificate" class="note" ?hidden=${!offersCertificate}>
      Warned about this site, or on an iPhone or iPad?
      <a href="/certificate">Install the relay's certificate</a>.
    </p>
  </div>`;
}
