import { clamp } from '../model/numbers.js';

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
