// The tab's title and icon, which are all that shows of the call from another tab.
import { html, render } from 'lit-html';
import { records } from '../../../model/watchers.js';
import type { CallPage } from '../call-page.js';
import { tabIcon } from './icons.js';
import { linkInWords } from './status-text.js';

export function drawTab({ joined, muted, facts, watchers }: CallPage): void {
  const [tone, headline] = facts ? linkInWords(facts) : [];
  const alarm = tone === 'bad' && headline;
  const watched = joined && watchers.length > 0 && (watchers.some(records) ? 'Recording' : 'Watched');
  const words = [muted && 'Muted', watched, alarm, joined && !muted && !alarm && 'In the call', 'Farcam'];
  const title = words.filter(Boolean).join(' · ');
  const colour = muted || alarm ? '#c9302c' : joined ? '#188552' : '#3567c4';
  const image = tabIcon(muted ? 'microphone-off' : 'camera', colour);
  if (title !== document.title) document.title = title;
  render(html`<link id="tab-icon" rel="icon" href=${image} />`, document.head);
}
