/**
 * Goal: stereo from any number of channels, in which every channel is heard, and which is still heard
 * when a meeting program folds it to mono. Ordinary mono and stereo pass unchanged, and nothing is delayed.
 *
 * Limits: sound on one side of a stereo pair stays on that side.
 *
 * Rejected: the usual downmix. It drops what it takes for the bass channel, which on a field recorder
 * is just input 4, and it scales for all channels being loud at once, which buries a single voice.
 */
import { Polarity } from './polarity.js';

/** How much of a channel goes to the left and to the right. */
export type Placement = readonly [left: number, right: number];

export const LEFT: Placement = [1, 0];
export const RIGHT: Placement = [0, 1];
export const BOTH: Placement = [1, 1];

/** After a peak that would have clipped, the gain climbs back by this much in a second. */
const RECOVERY_PER_S = 0.1;

/** For inputs that are only numbered. The first two may be a stereo pair. */
const placementOf = (channel: number): Placement => [LEFT, RIGHT][channel] ?? BOTH;

export class ChannelMixer {
  private readonly polarity = new Polarity();
  private gain = 1;

  /** `planes` holds one block of each channel, from -1 to 1. They may be changed, and may be returned. */
  mix(planes: Float32Array[], rate: number, placements?: Placement[]): [Float32Array, Float32Array] {
    const [first = new Float32Array(0), second = first] = planes;
    this.polarity.align(planes, rate);
    if (planes.length <= 2) return [first, second];

    const left = new Float32Array(first.length);
    const right = new Float32Array(first.length);
    for (const [channel, plane] of planes.entries()) {
      const [toLeft, toRight] = placements?.[channel] ?? placementOf(channel);
      for (let at = 0; at < plane.length; at++) {
        left[at]! += toLeft * plane[at]!;
        right[at]! += toRight * plane[at]!;
      }
    }
    this.limit(left, right, rate);
    return [left, right];
  }

  private limit(left: Float32Array, right: Float32Array, rate: number): void {
    for (let at = 0; at < left.length; at++) {
      const peak = Math.max(Math.abs(left[at]!), Math.abs(right[at]!));
      this.gain = Math.min(1, this.gain + RECOVERY_PER_S / rate);
      if (peak * this.gain > 1) this.gain = 1 / peak;
      left[at]! *= this.gain;
      right[at]! *= this.gain;
    }
  }
}
