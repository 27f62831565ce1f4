import { setTimeout as sleep } from 'node:timers/promises';
import { loadDecoders } from '../../../media/system-codecs.js';
import { median } from '../../../model/basics/numbers.js';

const FRAMES = 150;

/**
 * The median time for which each step of the relay's own transcoder holds its thread, run in this process. It keeps a
 * call's pace, since caches that have cooled between frames make each step slower.
 */
export async function stepTimes(stream, size) {
  const transcoder = (await loadDecoders(() => {})).picture();
  const decodeMs = [];
  const jpegMs = [];
  for (const [at, data] of stream.slice(0, FRAMES).entries()) {
    const startMs = performance.now();
    await transcoder.decode('h264', data, at === 0);
    const decodedMs = performance.now();
    await transcoder.toJpeg(size, Infinity);
    decodeMs.push(decodedMs - startMs);
    jpegMs.push(performance.now() - decodedMs);
    await sleep(Math.max(0, startMs + 1000 / 30 - performance.now()));
  }
  transcoder.close();
  return { 'decode ms': median(decodeMs), 'JPEG ms': median(jpegMs) };
}
