// The tab's title and icon, which are all that shows of the call from another tab.
import { records, type Watcher } from '../../../model/watchers.js';
import { byId } from '../../common/dom.js';
import { tabIcon } from './icons.js';

interface Tab {
  joined: boolean;
  muted: boolean;
  /** Names what is wrong with the call. */
  alarm: string | undefined;
  watchers: readonly Watcher[];
}

export function showTab({ joined, muted, alarm, watchers }: Tab): void {
  const watched = joined && watchers.length > 0 && (watchers.some(records) ? 'Recording' : 'Watched');
  const words = [muted && 'Muted', watched, alarm, joined && !muted && !alarm && 'In the call', 'Farcam'];
  const title = words.filter(Boolean).join(' · ');
  if (title === document.title && byId<HTMLLinkElement>('tab-icon').href !== 'data:,') return;
  document.title = title;
  const colour = muted || alarm ? '#c9302c' : joined ? '#188552' : '#3567c4';
  byId<HTMLLinkElement>('tab-icon').href = tabIcon(muted ? 'microphone-off' : 'camera', colour);
}
