// Gives each stream of the host's sound or of a screen the sender that suits its client.
import { filter, merge, type Subscription } from 'rxjs';
import type { HostEncoders } from '../../../model/codecs.js';
import { messageOf } from '../../../model/errors.js';
import type { Identity } from '../../../model/link.js';
import type { VideoMode } from '../../../model/media.js';
import type { Surroundings } from '../../../model/ports.js';
import type { HostSource, SeatRequest, SeatToClient, Viewer } from '../../../model/seat.js';
import type { Playout } from '../../playout/playout-edges.js';
import type { RelayStreams } from '../relay-edges.js';
import { OpusSender } from './opus-sender.js';
import { Outlet } from './outlet.js';
import type { Downlink } from './downlink.js';
import { ScreenSender } from './screen-sender.js';
import { asCaptured, type HostSender } from './senders.js';

/** Each costs most of a core while its screen moves. Further viewers get JPEGs. */
const MAX_SCREEN_ENCODERS = 3;
/** A camera counts as off after this long without a compressed frame. */
const CAMERA_OFF_US = 2_000_000;

export interface ViewersOptions {
  /** Without them, nothing is compressed. */
  encoders: (() => Promise<HostEncoders>) | undefined;
  /** Undefined while the feeds' stage is not running. */
  feedMode(): VideoMode | undefined;
  downlinkTo(identity: Identity | undefined, clientId: string): Downlink | undefined;
  countDrop(source: HostSource): void;
}

interface Viewing {
  source: HostSource;
  link: SeatToClient;
  viewer: Viewer | undefined;
  /** Made for the first media that comes once the encoders have loaded. */
  sender?: HostSender | undefined;
}

const kindOf = (source: HostSource) => (source === 'speaker' ? 'sound' : 'screen');

export class Viewers {
  private viewings: Viewing[] = [];
  private encoders: HostEncoders | undefined;
  /** When the last compressed frame of a camera came, while a screen was viewed. */
  private cameraUs = -Infinity;
  private loading: 'not-yet' | 'busy' | 'over' = 'not-yet';

  constructor(
    private readonly env: Surroundings,
    private readonly streams: RelayStreams,
    private readonly options: ViewersOptions,
  ) {}

  /** It lasts as long as `stream`. Returns what takes the client's messages. */
  add(viewing: Viewing, stream: Subscription): (request: SeatRequest) => void {
    const { source, link, viewer } = viewing;
    const outlet = new Outlet(this.env, link, viewer?.stream ?? 0, () => this.downlinkOf(viewing));
    const media$ = merge(this.streams.hostSound$, this.streams.hostFrames$);
    this.viewings.push(viewing);
    if (viewer?.codecs.length) void this.load();
    stream.add(
      media$
        .pipe(filter((media) => media.source === source))
        .subscribe((media) => (viewing.sender ??= this.senderFor(viewing, outlet))?.take(media)),
    );
    if (source !== 'speaker') stream.add(this.streams.video$.subscribe((frame) => this.noteCamera(frame)));
    stream.add(() => {
      viewing.sender?.close?.();
      outlet.close();
      this.viewings = this.viewings.filter((other) => other !== viewing);
    });
    return (request) =>
      request.type === 'feedback' ? viewing.sender?.follow?.(request) : outlet.take(request);
  }

  status() {
    return this.viewings.flatMap(({ source, link, sender }) =>
      sender ? [{ source, name: link.identity?.name ?? null, ...sender.status() }] : [],
    );
  }

  private noteCamera(frame: Playout): void {
    if (frame !== 'flush' && frame.codec) this.cameraUs = this.env.clock.nowUs();
  }

  /** A connection carries one stream of each kind, which is its client's newest. */
  private downlinkOf(viewing: Viewing): Downlink | undefined {
    const pathOf = ({ link, viewer }: Viewing) =>
      viewer && this.options.downlinkTo(link.identity, viewer.clientId);
    const path = pathOf(viewing);
    const rivals = (other: Viewing) =>
      kindOf(other.source) === kindOf(viewing.source) && pathOf(other) === path;
    return path && this.viewings.findLast(rivals) === viewing ? path : undefined;
  }

  private senderFor({ source, viewer }: Viewing, outlet: Outlet): HostSender | undefined {
    const { encoders } = this;
    const drop = () => this.options.countDrop(source);
    if (!viewer) return asCaptured(outlet, kindOf(source), drop);
    if (viewer.codecs.length > 0 && this.loading === 'busy') return undefined;
    if (source === 'speaker') {
      const opus = encoders && viewer.codecs.includes('opus');
      return opus ? new OpusSender(outlet, encoders, drop) : asCaptured(outlet, 'sound', drop);
    }
    const mode = this.options.feedMode();
    const room = this.status().filter(({ codec }) => codec === 'h264').length < MAX_SCREEN_ENCODERS;
    if (!mode) return undefined;
    const encoder = room && viewer.codecs.includes('h264') ? encoders?.screen() : undefined;
    const besideCamera = () => this.env.clock.nowUs() - this.cameraUs < CAMERA_OFF_US;
    return new ScreenSender(this.env, outlet, { mode, encoder, drop, besideCamera });
  }

  private async load(): Promise<void> {
    if (this.loading !== 'not-yet') return;
    this.loading = 'busy';
    try {
      this.encoders = await this.options.encoders?.();
    } catch (error) {
      this.env.log('error', `The host's sound and screens go uncompressed: ${messageOf(error)}`);
    }
    this.loading = 'over';
  }
}
