// Keeps the arrangement of the host's monitors, and answers the commands that change it.
import type { ArrangementStore } from '../../../../config/stores/arrangement-store.js';
import type { Handlers } from '../../../../config/commands/commands.js';
import { pause, type Clock } from '../../../../model/clock.js';
import { FarcamError, messageOf } from '../../../../model/errors.js';
import type { CommandWay } from '../../../../model/operator.js';
import { WHOLE, type Area } from '../../../../model/pointer/area.js';
import { faultOf, formatGeometry, MONITOR_OF, MONITORS } from '../../../../model/pointer/arrangement.js';
import { reachOf, type Aim, type Arrangement } from '../../../../model/pointer/arrangement.js';
import { FEEDS, type Feed, type Input, type Notice } from '../../../../model/seat.js';
import type { RelayStreams } from '../../relay-edges.js';
import { findPointer } from './find-pointer.js';
import type { Motion } from './tour.js';

/** Capture may have to be powered on first. */
const FIRST_FRAME_US = 8_000_000;
const SEARCH_MS = 90_000;
const POLL_MS = 20;

interface FeedFacts {
  notices: Partial<Record<Feed, Notice>>;
  pictures: Partial<Record<Feed, Area>>;
  unplugged: Feed[];
}

export interface MonitorOptions {
  /** Without it, the arrangement lasts until the relay stops. */
  store?: Pick<ArrangementStore, 'load' | 'save'> | undefined;
  /** Undefined while the feeds' stage is not running. */
  feeds(): FeedFacts | undefined;
  /** Who has the keyboard and mouse. */
  controller(): string | undefined;
  /** Whether a button or a key is down. */
  holding(): boolean;
  move(motion: Motion): void;
}

export class MonitorKeeper {
  readonly handlers: Partial<Handlers<'relay'>> = {
    monitors: () => this.describe(),
    'find-pointer': (_, way) => this.find(way),
    arrange: ({ spread, ...monitors }) => this.arrange({ spread, monitors }),
    'forget-monitors': () => this.arrange(undefined),
  };
  private arrangement: Arrangement | undefined;
  private search: AbortController | undefined;
  private moving = false;
  private saving: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly clock: Clock,
    private readonly streams: RelayStreams,
    private readonly options: MonitorOptions,
  ) {
    this.arrangement = options.store?.load();
  }

  /** Until it is arranged, a lone feed is taken for the host's only monitor. Two cannot both be that. */
  aimAt(feed: Feed): Aim {
    const { arrangement } = this;
    const picture = this.pictureOf(feed);
    if (arrangement) return { picture, ...reachOf(arrangement, MONITOR_OF[feed]) };
    const rivals = this.feeds.filter(
      (other) => other !== feed && !this.options.feeds()?.unplugged.includes(other),
    );
    return rivals.length > 0 ? { picture } : { picture, span: WHOLE };
  }

  /** Ends a search, if one is under way. */
  interrupt(reason: string): void {
    this.search?.abort(new FarcamError(reason));
  }

  /** Motion that was sent before the command may still arrive, and does no harm until the search itself moves. */
  notePlayed({ kind }: Input): void {
    if (this.moving && kind !== 'release') this.interrupt('The keyboard or mouse was used meanwhile.');
  }

  private get feeds(): Feed[] {
    const notices = this.options.feeds()?.notices;
    return FEEDS.filter((feed) => notices?.[feed]);
  }

  private pictureOf(feed: Feed): Area {
    return this.options.feeds()?.pictures[feed] ?? WHOLE;
  }

  private describe() {
    const { spread = null, monitors = {} } = this.arrangement ?? {};
    const places = MONITORS.map(
      (each) => [each, monitors[each] ? formatGeometry(monitors[each]) : null] as const,
    );
    return { spread, ...Object.fromEntries(places) };
  }

  private async arrange(arrangement: Arrangement | undefined) {
    const fault = arrangement && faultOf(arrangement);
    if (fault) throw new FarcamError(fault);
    this.interrupt('The monitors were arranged by hand meanwhile.');
    return this.keep(arrangement);
  }

  /** It takes effect only once it is on disk. */
  private async keep(arrangement: Arrangement | undefined) {
    const saved = this.saving.then(() => this.options.store?.save(arrangement));
    this.saving = saved.catch(() => {});
    await saved;
    this.arrangement = arrangement;
    return this.describe();
  }

  private async find(way: CommandWay) {
    const { clock, options, streams, feeds } = this;
    // Only the controller's own stream brings commands by the seat.
    const asker = way === 'seat' ? options.controller() : undefined;
    const checkTurn = (): void => {
      const controller = options.controller();
      if (controller !== asker)
        throw new FarcamError(
          controller ? `${controller} has the keyboard and mouse.` : 'The controller has gone.',
        );
      if (options.holding()) throw new FarcamError('A key or a button is held down.');
    };
    if (this.search) throw new FarcamError('The pointer is already being looked for.');
    if (feeds.length === 0) throw new FarcamError('The relay has no picture of the host. It needs --feed1.');
    const search = (this.search = new AbortController());
    const { signal } = search;
    const deadline = clock.setTimeout(() => this.interrupt('The search took too long.'), SEARCH_MS);
    const play = (motion: Motion): void => {
      signal.throwIfAborted();
      checkTurn();
      this.moving = true;
      options.move(motion);
    };
    this.lease(feeds, 1);
    try {
      checkTurn();
      const { greyOf } = await import('../../../../media/ffmpeg/picture/grey.js');
      const live = await this.awaitPictures(feeds, signal);
      const rig = { clock, frames$: streams.hostFrames$, decode: greyOf, play, signal };
      const found = await findPointer(rig, new Map(live.map((feed) => [feed, this.pictureOf(feed)])));
      signal.throwIfAborted();
      return { ...(await this.keep(found)), without_picture: feeds.filter((feed) => !live.includes(feed)) };
    } catch (error) {
      throw new FarcamError(`${messageOf(error)} Nothing was changed.`, { cause: error });
    } finally {
      clock.clearTimeout(deadline);
      this.lease(feeds, -1);
      this.search = undefined;
      this.moving = false;
    }
  }

  /** The feeds that give pictures. One that has failed is not waited for. */
  private async awaitPictures(feeds: Feed[], signal: AbortSignal): Promise<Feed[]> {
    const { clock } = this;
    const noticeOf = (feed: Feed) => this.options.feeds()?.notices[feed];
    const heard = new Set<string>();
    const listening = this.streams.hostFrames$.subscribe(({ source }) => heard.add(source));
    const settled = (feed: Feed): boolean => heard.has(feed) === (noticeOf(feed)?.state === 'live');
    const endUs = clock.nowUs() + FIRST_FRAME_US;
    const awaited = (feed: Feed): boolean => !settled(feed) || noticeOf(feed)?.state === 'waiting';
    try {
      while ((heard.size === 0 || feeds.some(awaited)) && clock.nowUs() < endUs)
        await pause(clock, POLL_MS, signal);
    } finally {
      listening.unsubscribe();
    }
    if (heard.size > 0) return feeds.filter((feed) => heard.has(feed));
    throw new FarcamError(
      `No screen of the host gives a picture. ${noticeOf(feeds[0]!)?.detail ?? ''}`.trim(),
    );
  }

  private lease(feeds: Feed[], change: number): void {
    const { leases$ } = this.streams;
    const counts = feeds.map((feed) => [feed, (leases$.value[feed] ?? 0) + change] as const);
    leases$.next({ ...leases$.value, ...Object.fromEntries(counts) });
  }
}
