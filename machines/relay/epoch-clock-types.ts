// What the epoch clock's machine is told, what it orders, and what it remembers.
import type { Verdict } from '../link/delay-estimator.js';
import type { ClockEstimate, RoundTrip } from './clock-estimate.js';

/** Stamps are on the client's clock, `nowUs` on the relay's. */
export interface BundleFacts {
  nowUs: number;
  seq: number;
  epoch: number;
  firstUs: number;
  lastUs: number;
  videoUs: number | undefined;
  audioUs: number | undefined;
  overUdp: boolean;
}

export type BundleDrop =
  | 'malformed'
  | 'oversized'
  | 'too-fast'
  | 'duplicate'
  | 'unsynced'
  | 'impossible-span'
  | 'future'
  | 'stale'
  | 'overtaken';

export type Event =
  | { type: 'CALL_BEGAN'; reason: string }
  /** The media is stamped on the relay's own clock, so there is no offset to measure. */
  | { type: 'SAME_CLOCK' }
  | { type: 'CALL_ENDED'; reason: string }
  | { type: 'PONG'; trip: RoundTrip; epoch: number }
  | ({ type: 'BUNDLE' } & BundleFacts)
  | { type: 'DEFECT'; reason: 'malformed' | 'oversized'; detail: string; nowUs: number }
  | Verdict;

export type Emitted =
  /** One more round trip is wanted at once. */
  | { type: 'measure' }
  | { type: 'ready' }
  /** `newPath` says that the bundle before came by the other path. */
  | { type: 'play'; newPath: boolean }
  /** The playout delay is to become what is enough now. */
  | { type: 'jump' }
  | { type: 'drop'; reason: BundleDrop; detail: string };

export interface Context {
  clock: ClockEstimate;
  /** The path of the newest media. */
  overUdp: boolean;
  epoch: number;
  lastSeq: number;
  lastVideoUs: number;
  lastAudioUs: number;
  trips: number;
  rate: { second: number; bundles: number };
  reanchors: number;
  reason: string;
}
