// Serves the seat's streams: it counts their leases, and sends each the facility that it asked for.
import { Subscription } from 'rxjs';
import { changeDetector } from '../../../model/basics/change-detector.js';
import { every } from '../../../model/clock.js';
import { PING_MS, SILENCE_US } from '../../../model/deadlines.js';
import { PROTOCOL_VERSION, type RefusalCode } from '../../../model/link.js';
import type { Surroundings } from '../../../model/ports.js';
import type {
  Facility,
  HostSource,
  Notice,
  SeatOpening,
  SeatRequest,
  SeatToClient,
} from '../../../model/seat.js';
import { UNPAIRED } from '../../../model/watchers.js';
import type { Audience } from '../session/audience.js';
import { callerId } from '../session/caller-id.js';
import type { RelayStreams } from '../relay-edges.js';
import type { HidStage } from './hid-stage.js';
import { InputStream, type InputStreamOptions } from './input/input-stream.js';
import type { Viewers } from '../downlink/viewers.js';

const MAX_STREAMS = 32;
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
  viewers: Viewers;
  audience: Audience;
  run: InputStreamOptions['run'];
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
    stream.add(every(clock, 1000, () => clock.nowUs() - heardUs > SILENCE_US.client && stream.unsubscribe()));
    const next = (request: SeatRequest | undefined): void => {
      if (!request) return;
      if (!take && request.type !== 'open') return stream.unsubscribe();
      heardUs = clock.nowUs();
      if (take) take(request);
      else if (request.type === 'open') take = this.begin(link, stream, request);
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
    opening: SeatOpening,
  ): (request: SeatRequest) => void {
    const { facility, viewer, clientId = '' } = opening;
    const { clock } = this.surroundings;
    const { hid, run } = this.options;
    const refusal = facility === 'input' ? this.refuseInput(link, opening) : undefined;
    if (refusal) {
      link.send({ type: 'refusal', ...refusal });
      stream.unsubscribe();
      return () => {};
    }
    const changed = changeDetector();
    const input =
      facility === 'input' && hid ? new InputStream(link, opening, stream, { clock, hid, run }) : undefined;
    const ping = (): void => {
      input?.report();
      link.send({ type: 'ping', relayUs: clock.nowUs() });
      const notice = (facility === 'input' ? hid?.notice() : this.options.noticeOf(facility)) ?? {
        state: 'off',
        detail: notEnabled(facility),
      };
      if (changed(notice)) link.send({ type: 'notice', protocolVersion: PROTOCOL_VERSION, ...notice });
    };
    const watcher = { name: link.identity?.name ?? UNPAIRED.local, does: facility };
    stream.add(this.options.audience.join(watcher, callerId(link.identity, clientId)));
    this.lease(facility, 1);
    stream.add(() => this.lease(facility, -1));
    stream.add(every(clock, PING_MS.seat, ping));
    ping();
    if (facility !== 'input') return this.options.viewers.add({ source: facility, link, viewer }, stream);
    return (request) => input?.take(request);
  }

  private refuseInput(
    link: SeatToClient,
    { session }: SeatOpening,
  ): { code: RefusalCode; detail: string } | undefined {
    const { hid } = this.options;
    if (!link.identity?.input) {
      return {
        code: 'unauthorized',
        detail:
          'Typing and pointing need a credential from "farcam pair --allow-input", over TLS or in a paired browser.',
      };
    }
    const detail = hid ? hid.admit(link, session) : notEnabled('input');
    return detail === undefined ? undefined : { code: hid ? 'busy' : 'incompatible', detail };
  }

  private lease(facility: Facility, change: number): void {
    const { leases$ } = this.streams;
    leases$.next({ ...leases$.value, [facility]: (leases$.value[facility] ?? 0) + change });
  }
}
