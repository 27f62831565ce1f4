import { distinctUntilChanged, map, merge, startWith } from 'rxjs';
import { ScreenPlayer } from '../../../actors/client/seat/screen-player.js';
import type { Downlink } from '../../../actors/client/seat/downlink.js';
import type { DropCounter } from '../../../actors/runtime/drop-counter.js';
import type { Surroundings } from '../../../model/ports.js';
import type { Feed, Notice } from '../../../model/seat.js';
import { decodesH264 } from './decoders.js';
import { ScreenDecoder } from './screen-decoder.js';
import { shown$, surface, WHOLE_SCREEN } from './shown-screen.js';
import { relayConnection } from '../connect/choose-connection.js';
import { redrawOn } from '../store.js';

/** Shows one of the host's screens. */
export class FeedView {
  private readonly player: ScreenPlayer;
  private readonly output: ScreenDecoder;
  private notice: Notice = { state: 'waiting', detail: '' };

  constructor(
    private readonly env: Surroundings & { drops: DropCounter; downlink: Downlink },
    readonly feed: Feed,
  ) {
    const output = (this.output = new ScreenDecoder(env.clock, surface));
    this.player = new ScreenPlayer(env, {
      dial: relayConnection.dialSeat,
      feed,
      codecs: decodesH264 ? ['h264'] : [],
      downlink: env.downlink,
      output,
    });
    const { notice$, actor } = this.player.connection;
    notice$.subscribe((notice) => (this.notice = notice));
    redrawOn(merge(notice$, actor).pipe(map(() => this.trouble)));
    notice$
      .pipe(
        map(({ aim = WHOLE_SCREEN }) => aim),
        distinctUntilChanged((before, now) => JSON.stringify(before) === JSON.stringify(now)),
        startWith(undefined),
      )
      .subscribe((aim) => shown$.next({ feed, aim }));
  }

  /** Why the picture is not live; empty while it is. */
  get trouble(): string {
    const { link, reason } = this.player.connection.state;
    if (link !== 'streaming') return reason;
    return this.notice.state === 'live' ? '' : this.notice.detail || "Waiting for the host's screen.";
  }

  /** What is on show. `fps` is 0 while the screen stands still. */
  figures(): { width: number; height: number; fps: number; codec: string; path: 'udp' | 'tcp' } {
    const { shown, codec } = this.output;
    const fps = shown.perSecond(this.env.clock.nowUs());
    return { ...surface.size, fps, codec, path: this.player.connection.path };
  }

  close(): void {
    this.player.close();
    this.output.close();
  }
}
