/** How long the comparison of channels remembers. */
const MEMORY_S = 1;
/**
 * Likeness is 1 for equal signals, 0 for unrelated ones and -1 for those that cancel. Wide stereo stays
 * well above the first of these. The gap between them keeps a channel from turning back and forth.
 */
const INVERT_BELOW = -0.8;
const RESTORE_ABOVE = -0.3;
/** A turn is spread over this long, so that it does not click. */
const TURN_S = 0.001;

interface Channel {
  /** Fading sums: of this channel times the mix of those before it, and of both their squares. */
  product: number;
  energy: number;
  inverted: boolean;
  /** From 1 to -1. It follows `inverted`. */
  gain: number;
}

/** Inverts a channel that would cancel those before it, as a balanced microphone in a stereo jack does. */
export class Polarity {
  private readonly channels: Channel[] = [];

  /** Changes `planes` in place. A block is judged before it is changed, so a first word is not lost. */
  align(planes: Float32Array[], rate: number): void {
    if (planes.length < 2) return;
    const earlier = planes[0]!.slice();
    for (const [index, plane] of planes.slice(1).entries()) {
      const channel = (this.channels[index] ??= { product: 0, energy: 0, inverted: false, gain: 1 });
      compare(channel, plane, earlier, rate);
      if (channel.inverted || channel.gain < 1) turn(channel, plane, rate);
      if (index + 2 === planes.length) return;
      for (let at = 0; at < plane.length; at++) earlier[at]! += plane[at]!;
    }
  }
}

function meanOf(plane: Float32Array): number {
  let sum = 0;
  for (let at = 0; at < plane.length; at++) sum += plane[at]!;
  return sum / plane.length;
}

function compare(channel: Channel, plane: Float32Array, earlier: Float32Array, rate: number): void {
  // A constant offset, which cheap inputs have, is not sound.
  const ownMean = meanOf(plane);
  const earlierMean = meanOf(earlier);
  let product = 0;
  let energy = 0;
  for (let at = 0; at < plane.length; at++) {
    const own = plane[at]! - ownMean;
    const other = earlier[at]! - earlierMean;
    product += own * other;
    energy += own * own + other * other;
  }
  // Skip a silent block, which has no polarity, and one with a damaged sample, which would spoil the sums for good.
  if (energy === 0 || !Number.isFinite(energy)) return;
  const kept = Math.exp(-plane.length / rate / MEMORY_S);
  channel.product = kept * channel.product + product;
  channel.energy = kept * channel.energy + energy;
  const likeness = (2 * channel.product) / channel.energy;
  channel.inverted = likeness < (channel.inverted ? RESTORE_ABOVE : INVERT_BELOW);
}

function turn(channel: Channel, plane: Float32Array, rate: number): void {
  const step = (channel.inverted ? -2 : 2) / (TURN_S * rate);
  for (let at = 0; at < plane.length; at++) {
    channel.gain = Math.max(-1, Math.min(1, channel.gain + step));
    plane[at]! *= channel.gain;
  }
}
