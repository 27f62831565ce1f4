// Fills a gap in speech by repeating its last pitch period, ever more quietly.
import { CHANNELS, usToSamples } from '../../model/media.js';

/** Voices, from 400 Hz down to 67 Hz. */
const PERIOD = { least: usToSamples(2500), most: usToSamples(15_000) };
const COMPARED = usToSamples(10_000);
/** How long sound is repeated to hide a gap. Any longer, and it is heard as a buzz. */
const LENGTH = usToSamples(60_000);
/** A step at the joint is smoothed over this many samples. */
const JOINT = 48;
/** Every fourth sample is enough to find a pitch. */
const STRIDE = 4;

/** `past(age, channel)` is the sample `age` before the gap, from 1 on. Returns what to play in it. */
export function conceal(past: (age: number, channel: number) => number): Int16Array {
  const mono = Float32Array.from(
    { length: COMPARED + PERIOD.most + 1 },
    (_, at) => past(at + 1, 0) + past(at + 1, 1),
  );
  let period = PERIOD.least;
  let leastError = Infinity;
  for (let lag = PERIOD.least; lag <= PERIOD.most; lag++) {
    let error = 0;
    for (let at = 0; at < COMPARED; at += STRIDE) error += (mono[at]! - mono[at + lag]!) ** 2;
    if (error < leastError) {
      period = lag;
      leastError = error;
    }
  }
  const values = new Int16Array(LENGTH * CHANNELS);
  for (let channel = 0; channel < CHANNELS; channel++) {
    const step = past(1, channel) - past(period + 1, channel);
    for (let at = 0; at < LENGTH; at++) {
      const value = past(period - (at % period), channel) + step * Math.max(0, 1 - (at % period) / JOINT);
      values[CHANNELS * at + channel] = Math.max(-32768, Math.min(32767, value * (1 - (at + 1) / LENGTH)));
    }
  }
  return values;
}
