// One connection of node-datachannel, used only for ICE, DTLS, SRTP and SCTP. Import it on demand: it is native code.
import rtc, { type DataChannel, type PeerConnection, type Track } from 'node-datachannel';
import { ReplaySubject, Subject } from 'rxjs';
import type { IceServer } from '../../config/net/ice-servers.js';
import { withBrackets } from '../../model/basics/ip-address.js';
import type { DatagramPipe } from '../../model/paths/datagrams.js';
import { attempt, FarcamError, messageOf } from '../../model/errors.js';
import { MAX_CONTROL_BYTES } from '../../model/limits.js';
import type { Link } from '../../model/link.js';
import type { Log } from '../../model/ports.js';
import { withCandidates } from '../sdp.js';
import { MAX_CANDIDATES } from './bare-sdp.js';

/** A STUN or TURN server that does not answer must not hold up the addresses that are known. */
const GATHER_MS = 1500;
/** The page has one for reports and one for input, and one more while it changes that. */
const MAX_CHANNELS = 8;
/** A peer that leaves this much of a channel unread is not listening. */
const MAX_UNSENT_BYTES = 1 << 20;

export type Channel = Link<Buffer, Buffer> & { label: string };

export interface PeerOptions {
  /** The one address to use; all of them if undefined. */
  bindAddress?: string | undefined;
  /** The one UDP port to use; any if undefined. */
  port?: number | undefined;
  iceServers: readonly IceServer[];
  log: Log;
}

const forLibrary = ({ kind, host, ...rest }: IceServer) =>
  kind === 'turn'
    ? { hostname: host, ...rest, relayType: 'TurnUdp' as const }
    : `stun:${withBrackets(host)}:${rest.port}`;

export class Peer implements DatagramPipe {
  readonly opened$ = new ReplaySubject<void>(1);
  readonly incoming$ = new Subject<Uint8Array>();
  /** The data channels that the peer opens, if the offer had a section for them. */
  readonly channels$ = new Subject<Channel>();
  private readonly channels = new Set<Channel>();
  private readonly connection: PeerConnection;
  private readonly tracks: Track[] = [];
  private open = false;
  private closed = false;

  constructor(private readonly options: PeerOptions) {
    const { bindAddress, port, iceServers } = options;
    this.connection = new rtc.PeerConnection('farcam', {
      iceServers: iceServers.map(forLibrary),
      disableAutoNegotiation: true,
      maxMessageSize: MAX_CONTROL_BYTES,
      ...(bindAddress !== undefined && { bindAddress }),
      // Connections can share the port, but then cannot use TURN.
      ...(port && {
        portRangeBegin: port,
        portRangeEnd: port,
        enableIceUdpMux: !iceServers.some(({ kind }) => kind === 'turn'),
      }),
    });
    this.connection.onTrack(this.guarded((track) => this.adopt(track)));
    this.connection.onDataChannel(this.guarded((channel) => this.adoptChannel(channel)));
    this.connection.onStateChange(
      this.guarded((state) => ['disconnected', 'failed', 'closed'].includes(state) && this.close()),
    );
  }

  /** Resolves with the SDP of an offer of one stream of this payload, each way. */
  offer({ type, name, ssrc }: { type: number; name: string; ssrc: number }): Promise<string> {
    const media = new rtc.Video(name, 'SendRecv');
    media.addVideoCodec(type, name);
    media.addSSRC(ssrc, name);
    this.adopt(this.connection.addTrack(media));
    return this.describe('offer');
  }

  /** Resolves with the answer to a bare offer. DTLS then accepts only the certificate whose fingerprint is in `offer`. */
  async answer(offer: string): Promise<string> {
    this.take(offer, 'offer');
    return this.describe('answer');
  }

  accept(answer: string): void {
    const bounded = withCandidates(answer, (all) => all.slice(0, MAX_CANDIDATES));
    this.take(bounded, 'answer');
  }

  send(packet: Uint8Array): void {
    const [track] = this.tracks;
    if (this.open)
      attempt(() => track?.sendMessageBinary(Buffer.from(packet.buffer, packet.byteOffset, packet.length)));
  }

  usesTurn(): boolean {
    const pair = this.open ? attempt(() => this.connection.getSelectedCandidatePair()) : undefined;
    return [pair?.local.type, pair?.remote.type].includes('relay');
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    this.open = false;
    for (const track of this.tracks) attempt(() => track.close());
    for (const channel of this.channels) channel.close();
    attempt(() => this.connection.close());
    this.channels$.complete();
    this.incoming$.complete();
    this.opened$.complete();
  }

  private take(sdp: string, type: 'offer' | 'answer'): void {
    try {
      this.connection.setRemoteDescription(sdp, type);
    } catch (error) {
      throw new FarcamError(`The ${type} cannot be used: ${messageOf(error)}`);
    }
  }

  private async describe(type: 'offer' | 'answer'): Promise<string> {
    const { connection } = this;
    let timer: NodeJS.Timeout | undefined;
    await new Promise<void>((resolve) => {
      timer = setTimeout(resolve, GATHER_MS).unref();
      connection.onGatheringStateChange(this.guarded((state) => state === 'complete' && resolve()));
      connection.setLocalDescription(type);
    }).finally(() => clearTimeout(timer));
    const sdp = this.closed ? undefined : connection.localDescription()?.sdp;
    if (sdp === undefined) throw new FarcamError('The connection ended before it was described.');
    return sdp;
  }

  private adopt(track: Track): void {
    const opened = (): void => {
      if (this.open || track !== this.tracks[0]) return;
      this.open = true;
      this.opened$.next();
    };
    this.tracks.push(track);
    track.onMessage(this.guarded((packet) => this.incoming$.next(packet)));
    // The library lets go of a track only after this callback has run. Until then it keeps the process alive.
    track.onClosed(() => {});
    track.onOpen(this.guarded(opened));
    if (track.isOpen()) opened();
  }

  private adoptChannel(native: DataChannel): void {
    const incoming$ = new Subject<Buffer>();
    const close = (): void => {
      if (!this.channels.delete(channel)) return;
      attempt(() => native.close());
      incoming$.complete();
    };
    const send = (message: Buffer): void =>
      void attempt(() =>
        native.bufferedAmount() > MAX_UNSENT_BYTES ? close() : native.sendMessageBinary(message),
      );
    const channel: Channel = { label: native.getLabel(), incoming$, send, close, abort: close };
    this.channels.add(channel);
    native.onClosed(this.guarded(close));
    if (this.channels.size > MAX_CHANNELS) return close();
    this.channels$.next(channel);
    native.onMessage(this.guarded((message) => Buffer.isBuffer(message) && incoming$.next(message)));
  }

  /** An exception in one of the library's callbacks would abort the process. */
  private guarded<Args extends unknown[]>(callback: (...args: Args) => unknown): (...args: Args) => void {
    return (...args) => {
      try {
        if (!this.closed) callback(...args);
      } catch (error) {
        this.options.log('warn', `The WebRTC connection failed: ${messageOf(error)}`, 'webrtc');
        this.close();
      }
    };
  }
}
