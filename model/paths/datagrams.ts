// Media over UDP, as the stages see it. Whoever makes a pipe, a route or a receiver closes it.
import type { Observable } from 'rxjs';
import type { Bundle, VideoMode } from '../media.js';
import type { Path } from './path.js';
import type { SeatToClient, SeatToRelay } from '../seat.js';

/** A relay lists this capability while UDP is on. It then answers offers, and takes a second stream. */
export const UDP = 'udp';

export type Transport = 'auto' | 'udp' | 'tcp';

/** A WebRTC connection as a bare pipe for RTP and RTCP. */
export interface DatagramPipe {
  /** Emits once, when packets can be sent. Completes when the connection has failed or ended. */
  readonly opened$: Observable<void>;
  /** Authenticated and decrypted, but otherwise as the peer made them. */
  readonly incoming$: Observable<Uint8Array>;
  /** Never blocks or throws. A packet that cannot be sent is lost. */
  send(packet: Uint8Array): void;
  /** Whether a TURN server passes the packets on. */
  usesTurn?(): boolean;
  close(): void;
}

/** What either end can say about a path. */
export interface PathFigures {
  /** The share of packets that were lost in the last few seconds, before any repair. */
  loss: number;
  /** Lost packets that were made good, in all. */
  repairs: number;
  bitsPerSecond: number;
}

export interface PathReading extends PathFigures {
  /** How long the relay has confirmed no packet; infinite before the first. */
  silentUs: number;
  /** Whether the relay has reported just now, which shows that neither computer is stalled. */
  responsive: boolean;
  roundTripUs: number;
}

/** The most picture that the host shows and the relay decodes, and the most bit rate that it can use. */
export interface PictureLimit extends VideoMode {
  bitsPerSecond: number;
}

/** The client's end of the downlink. It ends with its route. */
export interface DownlinkEnd {
  receive(playout: Deadlines): Receiver;
  readonly takesInput?: boolean;
  /** A stream of the seat on a data channel, while it `takesInput`. */
  dialSeat?(): SeatToRelay;
}

/** The client's end of one attempt at a UDP path. */
export interface UdpRoute {
  readonly sdp: string;
  /** Throws if the answer cannot be used. */
  accept(answer: string): void;
  /** Several a second once it is connected. Completes when the connection has failed or ended. */
  readonly readings$: Observable<PathReading>;
  /** Undefined for a route that takes its media from the devices itself, as a browser's tracks do. */
  readonly path?: Path;
  /** Media starts or stops going this way. While it does not, the route only keeps itself tested. */
  carry(on: boolean): void;
  /** For a route that encodes the picture itself. It is told with each reading. */
  limit?(picture: PictureLimit): void;
  /** Undefined for a route that goes only to the relay. */
  readonly back?: DownlinkEnd | undefined;
  usesTurn?(): boolean;
  close(): void;
}

export interface UdpDialer {
  open(): Promise<UdpRoute>;
}

/** What a receiver needs from the epoch clock. Stamps are on the client's clock. */
export interface Playout {
  /** On the relay's clock: when sound with this stamp must have been handed on, to be heard. */
  soundDeadlineUs(capturedUs: number): number;
  /** From capture to playout. */
  delayUs(): number;
  /** What the client's clock reads now, and the quickest round trip. Undefined while that clock is being measured. */
  caller(): { epoch: number; nowUs: number; roundTripUs: number } | undefined;
  /** Counts a packet that could not be used, or that broke a limit. */
  drop(reason: 'malformed' | 'oversized' | 'too-fast'): void;
}

/** What a receiver of whole bundles needs of that. On the downlink the client gives it, for the relay's stamps. */
export type Deadlines = Omit<Playout, 'caller'>;

/** The receiving end of a UDP path. */
export interface Receiver {
  /** Each kind in order. Completes when the connection has failed or ended. */
  readonly bundles$: Observable<Bundle>;
  /** For a sender that does not read the call's own `Feedback`. */
  requestKeyFrame?(): void;
  figures(): PathFigures;
  close(): void;
}

/** The relay's end of the downlink. It ends with the receiver of the same connection. */
export interface DownlinkRoute extends Pick<UdpRoute, 'readings$'> {
  readonly path: Path;
  /** The streams of the seat that the caller opens on data channels. */
  readonly seats$: Observable<SeatToClient>;
}

export interface Answered {
  sdp: string;
  receiver: Receiver;
  back?: DownlinkRoute | undefined;
  usesTurn?(): boolean;
}

/** Rejects with the reason if the offer cannot be used. */
export type AnswerOffer = (sdp: string, playout: Playout, downlink?: boolean) => Promise<Answered>;
