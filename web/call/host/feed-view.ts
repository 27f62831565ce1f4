import type { Observable } from 'rxjs';
import { ScreenPlayer } from '../../../actors/client/seat/screen-player.js';
import type { WayBack } from '../../../actors/client/seat/downlink.js';
import type { DropCounter } from '../../../actors/runtime/drop-counter.js';
import type { Surroundings } from '../../../model/ports.js';
import type { Feed, Notice } from '../../../model/seat.js';
import { decodesH264 } from './decoders.js';
import { ScreenDecoder } from './screen-decoder.js';
import type { ScreenSurface } from './screen-surface.js';
import { way } from '../connect/choose-connection.js';

/** Shows one of the host's screens. */
export class FeedView {
  private readonly player: ScreenPlayer;
  private readonly output: ScreenDecoder;
  private notice: Notice = { state: 'waiting', detail: '' };

  constructor(
    private readonly env: Surroundings & { drops: DropCounter; wayBack: WayBack },
    readonly feed: Feed,
    private readonly surface: ScreenSurface,
  ) {
    const output = (this.output = new ScreenDecoder(env.clock, surface));
    this.player = new ScreenPlayer(env, {
      dial: way.dialSeat,
      feed,
      codecs: decodesH264 ? ['h264'] : [],
      wayBack: env.wayBack,
      output,
    });
    this.player.connection.notice$.subscribe((notice) => (this.notice = notice));
  }

  get notice$(): Observable<Notice> {
    return this.player.connection.notice$;
  }

  /** Why the picture is not live; empty while it is. */
  get trouble(): string {
    const { link, reason } = this.player.connection.state;
    if (link !== 'streaming') return reason;
    return this.notice.state === 'live' ? '' : this.notice.detail || "Waiting for the host's screen.";
  }

  /** What is on show. `fps` is 0 while the screen stands still. */
  figures(): { width: number; height: number; fps: number; codec: string; path: 'udp' | 'tcp' } {
    const { width, height } = this.surface.size;
    const { shown, codec } = this.output;
    return {
      width,
      height,
      fps: shown.perSecond(this.env.clock.nowUs()),
      codec,
      path: this.player.connection.path,
    };
  }

  close(): void {
    this.player.close();
    this.output.close();
  }
}
