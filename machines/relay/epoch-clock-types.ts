// What the epoch clock's machine is told, what it orders, and what it remembers.
import type { Shortage } from '../link/passing-stall.js';
import type { BundleFacts, Timeline } from './required-delay.js';
import type { RoundTrip } from './clock-estimate.js';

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
  | { type: 'CALL_BEGAN'; lowLatency: boolean; reason: string }
  /** The media is stamped on the relay's own clock, so there is no offset to measure. */
  | { type: 'SAME_CLOCK'; nowUs: number }
  | { type: 'CALL_ENDED'; reason: string }
  | { type: 'PONG'; trip: RoundTrip; epoch: number }
  | ({ type: 'BUNDLE' } & BundleFacts)
  | { type: 'DEFECT'; reason: 'malformed' | 'oversized'; detail: string; nowUs: number }
  | { type: 'AUDIO_LEAD'; us: number }
  | { type: 'QUIET'; us: number }
  /** `busy` says that either end is short of CPU. */
  | { type: 'TICK'; nowUs: number; busy: boolean };

export type Emitted =
  /** One more round trip is wanted at once. */
  | { type: 'measure' }
  | { type: 'ready' }
  | { type: 'play'; offsetUs: number; delayUs: number }
  | { type: 'drop'; reason: BundleDrop };

export interface Context extends Timeline {
  epoch: number;
  lastSeq: number;
  lastVideoUs: number;
  lastAudioUs: number;
  trips: number;
  rate: { second: number; bundles: number };
  reanchors: number;
  shortage: Shortage;
  /** How much of the newest sound is a pause in the speech. */
  quietUs: number;
  reason: string;
}
