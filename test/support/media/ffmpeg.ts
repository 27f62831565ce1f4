// A command-line FFmpeg that is no part of Farcam, to make inputs and to read outputs.
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import installed from '@ffmpeg-installer/ffmpeg';
import { temporaryFolder } from '../suite.js';

export const FFMPEG = installed.path;

/** `line` is split at spaces; `rest` is passed as it is. Returns stdout. */
export async function ffmpeg(line, ...rest) {
  const args = ['-v', 'error', '-nostdin', '-y', ...line.split(' ').filter(Boolean), ...rest];
  return (await promisify(execFile)(FFMPEG, args, { encoding: 'buffer', maxBuffer: 1 << 30 })).stdout;
}

export async function makeMedia(name, line) {
  const path = join(temporaryFolder(), name);
  await ffmpeg(line, path);
  return path;
}

/** The stored packets of stream `v` or `a`, as `{ atMs, bytes }`. */
export async function packetsOf(path, stream) {
  const text = String(
    await ffmpeg('-copyts -i', path, '-map', `0:${stream}`, '-c', 'copy', '-f', 'framecrc', '-'),
  );
  const [, over, under] = /#tb 0: (\d+)\/(\d+)/.exec(text);
  const rows = text
    .split('\n')
    .filter((line) => line.startsWith('0,'))
    .map((line) => line.split(',').map(Number));
  return rows.map(([, , pts, , bytes]) => ({ atMs: (pts * 1000 * over) / under, bytes }));
}

/** Each frame, shrunk to `side` by `side` RGB pixels. */
export async function framesOf(path, side = 8) {
  const raw = await ffmpeg(
    '-i',
    path,
    ...`-an -vsync 0 -s ${side}x${side} -sws_flags area -pix_fmt rgb24 -f rawvideo -`.split(' '),
  );
  const bytes = 3 * side * side;
  return Array.from({ length: raw.length / bytes }, (_, index) =>
    raw.subarray(index * bytes, (index + 1) * bytes),
  );
}

/** The left channel, at 48 kHz. */
export async function samplesOf(path) {
  const raw = await ffmpeg('-i', path, ...'-vn -af pan=mono|c0=c0 -ar 48000 -f s16le -'.split(' '));
  return new Int16Array(new Uint8Array(raw).buffer);
}

/** The pitch in Hz and the peak of the loud part of a tone. */
export function toneOf(samples) {
  const peak = samples.reduce((most, value) => Math.max(most, value), 0);
  const rises = [];
  for (let at = 1; at < samples.length; at++)
    if (samples[at - 1] < peak / 2 && samples[at] >= peak / 2) rises.push(at);
  const spans = rises
    .slice(20)
    .map((at, index) => at - rises[index])
    .sort((a, b) => a - b);
  return { peak, hz: (20 * 48_000) / spans[spans.length >> 1] };
}
