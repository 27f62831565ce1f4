// Shows how the call is going: in the bar, and in figures in the details panel.
import { byId, element, setText } from '../../common/dom.js';
import { showLevel } from '../../common/meter.js';
import { isOpen } from './bar.js';
import type { FeedView } from '../host/feed-view.js';
import { figuresBack, figuresOut, hostInWords, linkInWords, type CallFacts } from './status-text.js';

function showFigures(list: HTMLElement, figures: Record<string, string>): void {
  const texts = Object.entries(figures).flat();
  if (list.children.length !== texts.length)
    list.replaceChildren(...texts.map((_, at) => element(at % 2 ? 'dd' : 'dt')));
  texts.forEach((text, at) => setText(list.children[at]!, text));
}

/** `facts` is undefined outside a call. */
export function showCallStatus(facts: CallFacts | undefined, view: FeedView | undefined): void {
  const [tone, headline, detail] = facts ? linkInWords(facts) : ['idle', '', ''];
  byId('health').className = `pill ${tone}`;
  setText(byId('health'), headline);
  setText(byId('host'), facts ? hostInWords(facts) : '');
  showLevel(byId('host-level'), facts?.status.speaker_level ?? 0);
  if (!facts || !isOpen('details')) return;
  setText(byId('detail'), detail);
  showFigures(byId('figures-out'), figuresOut(facts));
  showFigures(byId('figures-back'), figuresBack(view));
  byId('title-back').hidden = !view;
}
