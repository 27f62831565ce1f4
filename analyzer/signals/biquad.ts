import { SAMPLE_RATE } from '../../model/media.js';

/** A second-order Butterworth filter, by the bilinear transform. */
export class Biquad {
  private readonly coefficients: Float64Array;
  private readonly state = new Float64Array(2);

  constructor(kind: 'low-pass' | 'high-pass', hertz: number) {
    const k = Math.tan((Math.PI * hertz) / SAMPLE_RATE);
    const scale = 1 / (1 + Math.SQRT2 * k + k * k);
    const gain = kind === 'low-pass' ? k * k * scale : scale;
    const middle = kind === 'low-pass' ? 2 * gain : -2 * gain;
    this.coefficients = Float64Array.of(
      gain,
      middle,
      2 * (k * k - 1) * scale,
      (1 - Math.SQRT2 * k + k * k) * scale,
    );
  }

  apply(samples: Float32Array): void {
    const { coefficients, state } = this;
    const outer = coefficients[0]!;
    const middle = coefficients[1]!;
    const a1 = coefficients[2]!;
    const a2 = coefficients[3]!;
    let first = state[0]!;
    let second = state[1]!;
    for (let at = 0; at < samples.length; at++) {
      const input = samples[at]!;
      const output = outer * input + first;
      first = middle * input - a1 * output + second;
      second = outer * input - a2 * output;
      samples[at] = output;
    }
    // In silence the state would decay into subnormal numbers, which are very slow.
    const settled = Math.abs(first) + Math.abs(second) < 1e-20;
    state[0] = settled ? 0 : first;
    state[1] = settled ? 0 : second;
  }
}
