import { clamp } from '../../model/basics/numbers.js';

/** The 16-bit values of S16LE sound. Bytes at an odd address, as in a network message, are copied. */
export function valuesOf(pcm: Uint8Array): Int16Array {
  const aligned = pcm.byteOffset % 2 === 0 ? pcm : new Uint8Array(pcm);
  return new Int16Array(aligned.buffer, aligned.byteOffset, aligned.length >> 1);
}

export const bytesOf = (values: Int16Array): Uint8Array =>
  new Uint8Array(values.buffer, values.byteOffset, values.byteLength);

export const toInt16 = (value: number): number => clamp(Math.round(value), -32768, 32767);

/** Clips instead of wrapping. A gain of 1 returns the same bytes. */
export const amplify = (pcm: Uint8Array, gain: number): Uint8Array =>
  gain === 1 ? pcm : bytesOf(valuesOf(pcm).map((value) => toInt16(value * gain)));

/** From 0 to 1. */
export function peakOf(pcm: Uint8Array): number {
  const values = valuesOf(pcm);
  let peak = 0;
  for (let index = 0; index < values.length; index++) peak = Math.max(peak, Math.abs(values[index]!));
  return peak / 32768;
}

/** Splits interleaved values into one array for each channel, in which `fullScale` has become 1. */
export function deinterleave(values: ArrayLike<number>, channels: number, fullScale: number): Float32Array[] {
  return Array.from({ length: channels }, (_, channel) => {
    const plane = new Float32Array(Math.floor(values.length / channels));
    for (let at = 0; at < plane.length; at++) plane[at] = values[at * channels + channel]! / fullScale;
    return plane;
  });
}

/** Stereo S16LE, from two channels whose full scale is 1. */
export function interleave(left: Float32Array, right: Float32Array): Uint8Array {
  const values = new Int16Array(2 * left.length);
  for (let at = 0; at < left.length; at++) {
    values[2 * at] = toInt16(32768 * left[at]!);
    values[2 * at + 1] = toInt16(32768 * right[at]!);
  }
  return bytesOf(values);
}
