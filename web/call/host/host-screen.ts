// Which of the host's screens is on show.
import { FEEDS, type Feed } from '../../../model/seat.js';
import type { Call } from '../call.js';
import type { Session } from '../connect/relay-connection.js';
import { Store } from '../store.js';
import type { FeedView } from './feed-view.js';
import { surface } from './shown-screen.js';

export class HostScreen extends Store {
  readonly feeds: Feed[];
  /** Undefined where the relay has no screen. */
  chosen: Feed | undefined;
  view: FeedView | undefined;
  /** Undefined outside a call. */
  private call: Call | undefined;

  constructor({ sources }: Session) {
    super();
    this.feeds = FEEDS.filter((feed) => sources.includes(feed));
    this.chosen = this.feeds[0];
    document.addEventListener('visibilitychange', () => this.follow(this.call));
  }

  choose(feed: Feed): void {
    // The last screen's picture goes at once, since a click aimed at it would land on the new one.
    if (feed !== this.view?.feed) surface.clear();
    this.chosen = feed;
    this.follow(this.call);
  }

  /** A hidden page closes its feed, so that the relay need not capture it. */
  follow(call: Call | undefined): void {
    this.call = call;
    // What the host showed must not outlast the call.
    if (!call) surface.clear();
    const feed = call && !document.hidden ? this.chosen : undefined;
    if (feed === this.view?.feed) return;
    this.view?.close();
    this.view = feed ? call?.openScreen(feed) : undefined;
  }
}
