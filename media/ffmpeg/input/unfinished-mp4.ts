// An MP4 or MOV is a row of boxes. A recorder writes the index, `moov`, last, and nothing plays without it.
import { open, type FileHandle } from 'node:fs/promises';
import type { Stream } from 'node-av/lib';
import { UsageError } from '../../../model/errors.js';

/** Older QuickTime files have no `ftyp`. */
const FIRST_BOXES = ['ftyp', 'wide', 'mdat'];
/** Pictures in the same boxes (HEIF, AVIF) have `meta` for an index. */
const INDEXES = ['moov', 'meta'];
/** A real file has a handful ahead of its index. */
const MAX_BOXES = 1000;
/** A size and a type, and after them a 64-bit size if the first was 1. */
const HEADER_BYTES = 8;
const LONG_HEADER_BYTES = 16;

async function lacksIndex(file: FileHandle): Promise<boolean> {
  const { size: fileBytes } = await file.stat();
  let at = 0;
  for (let count = 0; count < MAX_BOXES; count++) {
    if (at + HEADER_BYTES > fileBytes) return count > 0;
    const { buffer: header } = await file.read(Buffer.alloc(LONG_HEADER_BYTES), 0, LONG_HEADER_BYTES, at);
    const type = header.toString('latin1', 4, HEADER_BYTES);
    if (count === 0 && !FIRST_BOXES.includes(type)) return false;
    const stated = header.readUInt32BE(0);
    const bytes = stated === 1 ? Number(header.readBigUInt64BE(HEADER_BYTES)) : stated;
    if (INDEXES.includes(type)) return at + bytes > fileBytes;
    // The size of the media is left at 0 until the recording ends.
    if (bytes < HEADER_BYTES) return true;
    at += bytes;
  }
  return false;
}

/** The error for a file whose index is missing or cut short. `streams` is what FFmpeg found in it. */
export async function unfinishedMp4(path: string, streams: Stream[]): Promise<UsageError | undefined> {
  // An index that lacks only its end still plays.
  if (streams.some(({ nbFrames }) => nbFrames > 0n)) return undefined;
  const file = await open(path).catch(() => undefined);
  if (!file || !(await lacksIndex(file).finally(() => file.close()))) return undefined;
  return new UsageError(
    `${path} is an MP4 or MOV that was never finished: its index (moov) is missing or incomplete. ` +
      'It is still being written, or its recorder or its copying was cut off. ' +
      'Let it finish, copy it again, or rebuild the index with a tool such as untrunc.',
  );
}
