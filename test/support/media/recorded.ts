import { setTimeout as sleep } from 'node:timers/promises';
import { packetsOf } from './ffmpeg.js';
import { until } from '../suite.js';

/** Each look starts FFmpeg. */
const LOOK_MS = 300;

/** Waits until each stream of a growing recording goes beyond `ms` on disk, and returns how far they go. */
export const recorded = (path, ms, streams = ['v', 'a']) =>
  until(`${ms} ms in ${path}`, async () => {
    await sleep(LOOK_MS);
    // A file that has only begun cannot be read yet.
    const tracks = await Promise.all(streams.map((stream) => packetsOf(path, stream).catch(() => [])));
    const endMs = Math.min(...tracks.map((packets) => packets.at(-1)?.atMs ?? 0));
    return endMs > ms && endMs;
  });
