// Serves the seat's streams: it counts their leases, and sends each the facility that it asked for.
import { filter, merge, Subscription } from 'rxjs';
import { changeDetector } from '../../../model/change-detector.js';
import { every } from '../../../model/clock.js';
import type { RefusalCode } from '../../../model/link.js';
import type { Surroundings } from '../../../model/ports.js';
import type { Facility, HostSource, Notice, SeatRequest, SeatToClient } from '../../../model/seat.js';
import { SlidingMinimum } from '../../../model/sliding-minimum.js';
import type { RelayStreams } from '../relay-edges.js';
import type { HidStage } from './hid-stage.js';

const PING_MS = 100;
const SILENCE_US = 5_000_000;
const MAX_STREAMS = 32;
/** Queueing at which media is held back, so that a slow viewer misses some and is never behind. */
const QUEUEING_US = { speaker: 250_000, feed: 50_000 };
const PATH_PERIOD_US = 5_000_000;
const FLAGS: Record<Facility, string> = {
  speaker: '--speaker-in',
  'feed-1': '--feed1',
  'feed-2': '--feed2',
  input: '--hid-out',
};

export interface SeatServerOptions {
  hid: HidStage | undefined;
  /** Undefined for a source whose stage is not running. */
  noticeOf(source: HostSource): Notice | undefined;
  countDrop(source: HostSource): void;
}

const notEnabled = (facility: Facility): string =>
  `The relay has no ${facility}. It needs ${FLAGS[facility]}.`;

export class SeatServer {
  private readonly open = new Map<SeatToClient, Subscription>();

  constructor(
    private readonly surroundings: Surroundings,
    private readonly streams: RelayStreams,
    private readonly options: SeatServerOptions,
  ) {}

  accept(link: SeatToClient): void {
    if (this.open.size >= MAX_STREAMS) return link.abort();
    const { clock } = this.surroundings;
    const stream = new Subscription(() => (this.open.delete(link), link.close()));
    this.open.set(link, stream);
    let heardUs = clock.nowUs();
    let take: ((request: SeatRequest) => void) | undefined;
    stream.add(every(clock, 1000, () => clock.nowUs() - heardUs > SILENCE_US && stream.unsubscribe()));
    const next = (request: SeatRequest | undefined): void => {
      if (!request) return;
      if (!take && request.type !== 'open') return stream.unsubscribe();
      heardUs = clock.nowUs();
      if (take) take(request);
      else if (request.type === 'open') take = this.begin(link, stream, request.facility);
    };
    stream.add(
      link.incoming$.subscribe({
        next,
        error: () => stream.unsubscribe(),
        complete: () => stream.unsubscribe(),
      }),
    );
  }

  close(): void {
    for (const stream of this.open.values()) stream.unsubscribe();
  }

  private begin(
    link: SeatToClient,
    stream: Subscription,
    facility: Facility,
  ): (request: SeatRequest) => void {
    const { clock } = this.surroundings;
    const { hid } = this.options;
    const refusal = facility === 'input' ? this.refuseInput(link) : undefined;
    if (refusal) {
      link.send({ type: 'refusal', ...refusal });
      stream.unsubscribe();
      return () => {};
    }
    const changed = changeDetector();
    const ping = (): void => {
      link.send({ type: 'ping', relayUs: clock.nowUs() });
      const notice = (facility === 'input' ? hid?.notice() : this.options.noticeOf(facility)) ?? {
        state: 'off',
        detail: notEnabled(facility),
      };
      if (changed(notice)) link.send({ type: 'notice', ...notice });
    };
    this.lease(facility, 1);
    stream.add(() => this.lease(facility, -1));
    stream.add(every(clock, PING_MS, ping));
    ping();
    if (facility !== 'input') return this.forward(link, stream, facility);
    stream.add(() => hid?.leave(link));
    return (request) => 'seenUs' in request && hid?.receive(link, request);
  }

  private refuseInput(link: SeatToClient): { code: RefusalCode; detail: string } | undefined {
    const { hid } = this.options;
    if (!link.identity?.input) {
      return {
        code: 'unauthorized',
        detail:
          'Typing and pointing need a credential from "farcam pair --allow-input", over TLS or in a paired browser.',
      };
    }
    const detail = hid ? hid.admit(link) : notEnabled('input');
    return detail === undefined ? undefined : { code: hid ? 'busy' : 'incompatible', detail };
  }

  private lease(facility: Facility, change: number): void {
    const { leases$ } = this.streams;
    leases$.next({ ...leases$.value, [facility]: (leases$.value[facility] ?? 0) + change });
  }

  private forward(
    link: SeatToClient,
    stream: Subscription,
    wanted: HostSource,
  ): (request: SeatRequest) => void {
    const { clock } = this.surroundings;
    const sent: { seq: number; atUs: number }[] = [];
    const paths = new SlidingMinimum(PATH_PERIOD_US);
    let seq = 0;
    let pathUs = 0;
    const media$ = merge(this.streams.hostSound$, this.streams.hostFrames$).pipe(
      filter(({ source }) => source === wanted),
    );
    stream.add(
      media$.subscribe(({ data, capturedUs }) => {
        const atUs = clock.nowUs();
        const queuedUs = atUs - (sent[0]?.atUs ?? atUs) - pathUs;
        if (queuedUs > QUEUEING_US[wanted === 'speaker' ? wanted : 'feed'])
          return this.options.countDrop(wanted);
        sent.push({ seq: ++seq, atUs });
        link.send({ type: 'media', seq, data, capturedUs });
      }),
    );
    return (request) => {
      const nowUs = clock.nowUs();
      // A beat is small and answers the latest ping, so it shows the path without the media's own time on it.
      if (request.type === 'beat')
        pathUs = Math.min(1e6, Math.max(0, paths.add(nowUs - request.seenUs, nowUs)));
      while (request.type === 'ack' && (sent[0]?.seq ?? Infinity) <= request.seq) sent.shift();
    };
  }
}
