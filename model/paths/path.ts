// The port through which media leaves, in either direction. A stream and a UDP route both implement it.
import type { Observable } from 'rxjs';
import type { Media } from '../media.js';

/** Queueing that jitter does not explain. */
export const QUEUED_US = 25_000;
/** The queueing at which each kind is held back. Frames yield first, so that speech keeps flowing. */
export const WINDOW_US = { video: 70_000, audio: 250_000 };

/** How the latest media crossed a path. */
export interface Delivery {
  /** The least time that a recent packet spent in queues. Jitter spares some packets, and a full link none. */
  queueUs: number;
  /** The rates at which the same packets left and arrived. Lost ones count only as sent. */
  sentBps: number;
  arrivedBps: number;
  /** The share of the recent packets that were lost. */
  recentLoss: number;
  /** The rate of the whole bottleneck, other flows included. Known only while it has a queue. */
  linkBps: number | undefined;
}

/** What a path does to packets at any rate. */
export interface PathTraits {
  /** The share of packets that are lost at random. A stream hides its losses. */
  loss: number;
  /** The mean length of a run of losses. */
  burst: number;
  /** Without queues. */
  roundTripUs: number;
}

/** What guards media against loss. */
export interface Protection {
  /** Repair packets for each packet of a frame: those always sent, and the most that spare budget buys. */
  leastRepair: number;
  mostRepair: number;
  /** When each copy of a sound packet follows it. */
  soundCopiesUs: readonly number[];
}

export interface SendPlan {
  /** All that may be sent, with headers and repair. */
  budgetBps: number;
  /** The rate at which a frame's packets leave. */
  paceBps: number;
  /** Whether frames are followed by filler up to the budget, since unused budget is untested. */
  fills: boolean;
  protection?: Protection;
}

/** For media whose rate nobody controls. */
export const NO_PLAN: SendPlan = {
  budgetBps: Infinity,
  paceBps: Infinity,
  fills: false,
};

export interface Path {
  readonly deliveries$: Observable<Delivery>;
  /** Emits when frames were given up. Later ones are not sent until a key frame comes. */
  readonly keyWanted$: Observable<void>;
  readonly traits: PathTraits;
  /** How long the oldest unconfirmed media has waited, beyond the round trip. */
  readonly queuedUs: number;
  /** `epoch` is that of the stamps on the uplink, and the viewer's stream on the downlink. */
  send(media: Media, epoch: number): void;
  follow(plan: SendPlan): void;
  /** Nothing more of what it still holds of this kind will leave. */
  withdraw(kind: 'video' | 'audio'): void;
}
