// Shows one of the host's screens, fitted to the window or pixel for pixel.
import { distinctUntilChanged, map, startWith, type Subscription } from 'rxjs';
import { FEEDS, type Feed } from '../../../model/seat.js';
import { byId, setText } from '../../common/dom.js';
import { showButton } from '../ui/bar.js';
import type { Call } from '../call.js';
import type { Session } from '../connect/relay-connection.js';
import type { FeedView } from './feed-view.js';
import { shown$, surface, WHOLE_SCREEN } from './shown-screen.js';

const screen = byId('screen');
const feedChoice = byId<HTMLSelectElement>('feed');
const viewport = byId('viewport');

export class HostScreen {
  view: FeedView | undefined;
  /** Undefined outside a call. */
  private call: Call | undefined;
  private aiming: Subscription | undefined;
  private readonly feeds: Feed[];

  constructor({ sources }: Session) {
    const feeds = (this.feeds = FEEDS.filter((feed) => sources.includes(feed)));
    screen.replaceChildren(surface.element);
    feedChoice.replaceChildren(...feeds.map((feed) => new Option(`Screen ${feed.at(-1)}`, feed)));
    feedChoice.hidden = feeds.length < 2;
    feedChoice.onchange = () => {
      // Nobody must aim at the last screen's picture, and hit this one.
      if (feedChoice.value !== this.view?.feed) surface.clear();
      this.follow(this.call);
    };
    byId('zoom').hidden = feeds.length === 0;
    byId('zoom').onclick = () => viewport.classList.toggle('actual');
    document.addEventListener('visibilitychange', () => this.follow(this.call));
  }

  /** A hidden page takes no frames, and so holds no power. */
  follow(call: Call | undefined): void {
    this.call = call;
    // What the host showed must not outlast the call.
    if (!call) surface.clear();
    const feed = call && !document.hidden ? (feedChoice.value as Feed | '') : '';
    if (feed === (this.view?.feed ?? '')) return;
    this.view?.close();
    this.view = feed ? call?.openScreen(feed, surface) : undefined;
    this.aiming?.unsubscribe();
    this.aiming = this.view?.notice$
      .pipe(
        map(({ aim = WHOLE_SCREEN }) => aim),
        distinctUntilChanged((before, now) => JSON.stringify(before) === JSON.stringify(now)),
        startWith(undefined),
      )
      .subscribe((aim) => shown$.next({ feed: this.view?.feed, aim }));
  }

  /** Without a feed, the blank screen is still the place to point at while `controlling`. */
  show(controlling: boolean): void {
    const blind = this.feeds.length === 0;
    const curtain = blind
      ? 'The relay has no picture of the host. Point and type here.'
      : (this.view?.trouble ?? '');
    byId('stage').classList.toggle('with-screen', this.call !== undefined && (!blind || controlling));
    setText(byId('screen-curtain'), curtain);
    screen.classList.toggle('dim', curtain !== '' && !blind);
    // A whole number of the display's pixels for each of the host's keeps text sharp.
    const cssPixels = Math.max(1, Math.floor(devicePixelRatio)) / devicePixelRatio;
    const { width, height } = surface.size;
    screen.style.setProperty('--actual-width', `${width * cssPixels}px`);
    screen.style.setProperty('--screen-shape', String(width / height));
    if (viewport.classList.contains('actual')) showButton('zoom', 'fit', 'Fit');
    else showButton('zoom', 'actual', '1:1');
  }
}
