// The part of the page that shows the host and controls it.
import { filter, firstValueFrom, Subscription } from 'rxjs';
import type { Client } from '../../actors/client/client.js';
import { SeatConnection } from '../../actors/client/seat-connection.js';
import { messageOf } from '../../model/errors.js';
import { LAYOUTS, planPaste } from '../../model/layouts.js';
import type { Surroundings } from '../../model/ports.js';
import { FEEDS, type Feed } from '../../model/seat.js';
import { byId, setText } from '../common/dom.js';
import { FeedView } from './feed-view.js';
import { captureInput } from './input-capture.js';
import { savePreferences, type Preferences } from './preferences.js';
import { dialSeat } from './socket.js';

export interface Offered {
  sources: string[];
  hid: boolean;
  /** Whether this browser may use it. */
  input: boolean;
}

const screen = byId<HTMLCanvasElement>('screen');
const feedChoice = byId<HTMLSelectElement>('feed');
const layout = byId<HTMLSelectElement>('layout');

export class Seat {
  /** Undefined outside a call. */
  private client: Client | undefined;
  private view: FeedView | undefined;
  /** Open only while it is used, so that others can have a turn. */
  private input:
    { connection: SeatConnection; use: 'control' | 'paste'; open: Subscription; trouble: string } | undefined;
  private outcome = '';

  constructor(
    private readonly surroundings: Surroundings,
    private readonly offered: Offered,
    preferences: Preferences,
  ) {
    const feeds = FEEDS.filter((feed) => offered.sources.includes(feed));
    feedChoice.replaceChildren(...feeds.map((feed) => new Option(`Screen ${feed.at(-1)}`, feed)));
    feedChoice.hidden = feeds.length < 2;
    layout.replaceChildren(
      ...Object.keys(LAYOUTS).map(
        (name) => new Option(`Layout: ${name}`, name, false, name === preferences.layout),
      ),
    );
    layout.onchange = () => savePreferences(Object.assign(preferences, { layout: layout.value }));
    byId('seat').hidden = feeds.length === 0 && !offered.hid;
    byId('typing').hidden = !offered.hid;
    byId('hearing').hidden = !offered.sources.includes('speaker');
    // With a screen to look at, one's own picture moves aside.
    if (feeds.length > 0) byId('side').prepend(byId('own'));
    byId('control').onclick = () => this.control();
    byId('paste').onclick = () =>
      this.input?.use === 'paste' ? this.input.connection.send({ kind: 'release' }) : this.paste();
    feedChoice.onchange = () => this.follow(this.client);
    document.addEventListener('visibilitychange', () => this.follow(this.client));
  }

  /** A hidden page takes no frames, and so holds no power. */
  follow(client: Client | undefined): void {
    this.client = client;
    const feed = client && !document.hidden ? (feedChoice.value as Feed | '') : '';
    if (!client) this.input?.open.unsubscribe();
    if (feed === (this.view?.feed ?? '')) return;
    this.view?.close();
    this.view =
      feed && client
        ? new FeedView({ ...this.surroundings, drops: client.feedDrops }, feed, screen)
        : undefined;
  }

  show(): void {
    const { input, offered } = this;
    const joined = this.client !== undefined;
    const curtain =
      this.view?.trouble ??
      (joined ? 'The relay has no picture of the host.' : "The host's screen shows when you join.");
    setText(byId('screen-curtain'), curtain);
    screen.className = `${curtain ? 'dim' : ''} ${input?.use === 'control' ? 'controlled' : ''}`;
    byId<HTMLButtonElement>('control').disabled = !joined || !offered.input || input?.use === 'paste';
    byId<HTMLButtonElement>('paste').disabled = !joined || !offered.input;
    setText(byId('paste'), input?.use === 'paste' ? 'Cancel' : 'Type it');
    const link = input?.connection.state;
    const trouble = link && link.link !== 'streaming' ? link.reason : input?.trouble;
    const unpaired = offered.input
      ? ''
      : 'This browser may not type. It needs a link from "farcam pair --browser --allow-input".';
    setText(byId('input-state'), unpaired || trouble || this.outcome);
  }

  private connect(use: 'control' | 'paste') {
    this.input?.open.unsubscribe();
    const connection = new SeatConnection(this.surroundings, dialSeat, 'input');
    const open = new Subscription(() => (connection.close(), (this.input = undefined)));
    const input = (this.input = { connection, use, open, trouble: '' });
    connection.notice$.subscribe(({ detail }) => (input.trouble = detail));
    connection.actor.subscribe(({ value, context }) => {
      if (value.link !== 'refused' && (value.link !== 'backoff' || use === 'control')) return;
      open.unsubscribe();
      this.outcome = context.reason;
    });
    return input;
  }

  private control(): void {
    const { connection, open } = this.connect('control');
    this.outcome = 'You have the keyboard and mouse. Right Ctrl or right Command hands them back.';
    const ended = (): void => {
      open.unsubscribe();
      this.outcome = '';
      if (document.activeElement === screen) byId('control').focus();
    };
    open.add(
      captureInput(
        screen,
        byId<HTMLInputElement>('relative').checked,
        (input) => connection.send(input),
        ended,
      ),
    );
  }

  private async paste(): Promise<void> {
    const text = byId<HTMLTextAreaElement>('text').value;
    try {
      planPaste(text, layout.value);
    } catch (error) {
      return void (this.outcome = messageOf(error));
    }
    const { connection, open } = this.connect('paste');
    connection.pasted$.subscribe(({ typed, total, ended, error }) => {
      this.outcome = error || `Typed ${typed} of ${total} characters, for the ${layout.value} layout.`;
      if (ended) open.unsubscribe();
    });
    await firstValueFrom(connection.notice$.pipe(filter(({ state }) => state === 'live')));
    connection.send({ kind: 'paste', text, layout: layout.value });
  }
}
