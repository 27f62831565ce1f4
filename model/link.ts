// The conversation between client and relay, free of any transport. transport/farcam.proto documents it.
import type { Observable } from 'rxjs';
import { FarcamError } from './errors.js';
import type { Bundle, Health, UplinkMode, VideoMode } from './media.js';
import type { Transition } from './stages.js';
import type { Watcher } from './watchers.js';

export const PROTOCOL_VERSION = 2;

/** Says which end to upgrade. Undefined if both speak the same protocol. */
export function incompatibility(client: number, relay: number): string | undefined {
  if (client === relay) return undefined;
  return `The client speaks protocol ${client} and the relay ${relay}. Upgrade the ${client < relay ? 'client' : 'relay'}.`;
}

export interface Build {
  version: string;
  revision: string;
}

export interface Peer extends Build {
  name: string;
  protocolVersion: number;
  /** The codecs that a relay decodes, and `udp` if it takes media over UDP. A client lists none. */
  capabilities: readonly string[];
}

export interface ClientReport {
  mode: UplinkMode;
  /** Whether the user means each kind to be sent. */
  cameraOn: boolean;
  microphoneOn: boolean;
  drops: Record<string, number>;
  /** Stable names of the two devices, which calibration is stored under. Empty for none. */
  camera: string;
  microphone: string;
  /** Each stage's active states, and its transitions since the last report. */
  stages: Record<string, string>;
  transitions: Transition[];
  shortOfCpu?: boolean;
}

export interface Hello {
  type: 'hello';
  peer: Peer;
  clientId: string;
  attempt: number;
  takeOver: boolean;
  /** The only caller that `takeOver` may replace. Without it, any. */
  takeOverFrom?: string | undefined;
  /** The client sends sound as it is captured, and wants the least delay. */
  lowLatency?: boolean | undefined;
  /** The client sends the stimulus, so nothing may heal blindly during its call. */
  probe?: boolean | undefined;
  /** Begins a second stream of the owner's call, for bundles alone. */
  secondStream?: boolean | undefined;
  /**
   * The media is stamped on the relay's own clock, so the caller is not pinged, and reports here instead.
   * It is not in the .proto, since only a caller within the relay's process can say so.
   */
  sameClock?: { report: ClientReport } | undefined;
}

/** Asks for a UDP path beside the stream. Only the client that owns the call is answered. */
export interface Offer {
  type: 'offer';
  id: number;
  sdp: string;
  /** The connection is also to carry the host's sound and screen, and input. */
  wayBack?: boolean | undefined;
}

/** It has either `sdp` or `error`. */
export interface Answer {
  type: 'answer';
  id: number;
  sdp: string;
  error: string;
}

export interface Pong {
  type: 'pong';
  relayUs: number;
  clientUs: number;
  epoch: number;
  report: ClientReport;
}

export type ClientMessage =
  | Hello
  | Offer
  | { type: 'bundle'; bundle: Bundle }
  | Pong
  | { type: 'choice'; cameraOn: boolean; microphoneOn: boolean }
  | { type: 'goodbye' };

/** What the relay's transport reports in place of a message that it could not deliver. */
export interface Unreadable {
  type: 'unreadable';
  reason: 'malformed' | 'oversized';
}

export type RefusalCode = 'busy' | 'taken-over' | 'incompatible' | 'unauthorized';

export interface Refusal {
  type: 'refusal';
  code: RefusalCode;
  detail: string;
  /** With `busy`, who is in the call. */
  caller?: string | undefined;
}

/** The relay has refused the call, or has given it to another caller. */
export class RefusedError extends FarcamError {
  readonly code: RefusalCode;
  /** With `busy`, who is in the call. */
  readonly caller: string | undefined;

  constructor({ code, detail, caller }: Refusal) {
    super(detail);
    this.code = code;
    this.caller = caller;
  }
}

export interface Demand {
  mode: VideoMode;
  watching: boolean;
  listening: boolean;
}

/** What the relay's decoder needs. A `maxFps` of 0 sets no limit. */
export interface Feedback {
  keyFrame: boolean;
  maxFps: number;
}

/** What the relay has just played of the call, under the keys of `status`. A figure is null until it is measured. */
export interface Reception {
  fps: number;
  sound: boolean;
  delay_ms: number | null;
  skew_ms: number | null;
  loss_percent: number | null;
}

export interface Ping {
  type: 'ping';
  relayUs: number;
  roundTripUs: number;
  health: Health;
  detail: string;
  /** Absent until the healer has judged the call. */
  reception?: Reception | undefined;
  shortOfCpu?: boolean;
}

export type RelayMessage =
  | ({ type: 'feedback' } & Feedback)
  | ({ type: 'demand' } & Demand)
  | { type: 'welcome'; peer: Peer; mode: VideoMode }
  | Ping
  | { type: 'ready' }
  | { type: 'watchers'; watchers: readonly Watcher[] }
  | { type: 'ack'; seq: number; relayUs: number }
  | Answer
  | Refusal;

/** One ordered, two-way stream. `incoming$` errors when it breaks and completes when the peer ends it. */
export interface Link<In, Out> {
  readonly incoming$: Observable<In>;
  send(message: Out): void;
  /** Ends the stream after what has been sent. */
  close(): void;
  /** Ends the stream at once, discarding what has not left. */
  abort(): void;
  /** Whether `abort` also discards what the kernel holds. */
  readonly resets?: boolean;
  /** What passes its messages on, if anything does. */
  readonly through?: 'gateway' | 'broker';
}

export type LinkToRelay = Link<RelayMessage, ClientMessage>;

/** Who a credential shows the caller to be. */
export interface Identity {
  name: string;
  /** Whether it may type and point. */
  input: boolean;
  /** Set just before the stream that it came with is ended for its credential's sake. */
  withdrawn?: boolean;
}

export interface LinkToClient extends Link<ClientMessage | Unreadable, RelayMessage> {
  readonly identity?: Identity | undefined;
}
