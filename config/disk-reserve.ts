/**
 * Keeps large files from filling a disk, since pairing, calibration and the system itself must still write to it.
 *
 * The free space is measured again as a file grows, because other programs use the disk too. Setting the space
 * aside in a file of ballast was rejected: it would be of no use to them.
 */
import { statfsSync, statSync, type Stats, type StatsFs } from 'node:fs';
import { stat, statfs } from 'node:fs/promises';
import { dirname } from 'node:path';
import { FarcamError } from '../model/errors.js';
import { clamp } from '../model/basics/numbers.js';

const MB = 1_000_000;
const RESERVE = { share: 0.1, leastBytes: MB, mostBytes: 500 * MB };
/** The most that is written on the strength of one measurement. */
const STEP_BYTES = MB;

export class DiskFullError extends FarcamError {}

export const reserveOf = (diskBytes: number): number =>
  clamp(diskBytes * RESERVE.share, RESERVE.leastBytes, RESERVE.mostBytes);

const inMegabytes = (bytes: number): string => `${(bytes / MB).toFixed(bytes < 10 * MB ? 1 : 0)} MB`;

/** What is left after `bytes`. Throws if they would leave less than `share` of the reserve. */
function roomAfter(bytes: number, { blocks, bavail, bsize }: StatsFs, folder: string, share = 1): number {
  // A file system without a size, such as ramfs, reports no blocks at all.
  if (blocks === 0) return Infinity;
  const reserveBytes = reserveOf(blocks * bsize);
  const roomBytes = bavail * bsize - reserveBytes * share - bytes;
  if (roomBytes >= 0) return roomBytes;
  throw new DiskFullError(
    `The disk of ${folder} is nearly full: ${inMegabytes(bavail * bsize)} are free, and Farcam leaves ${inMegabytes(reserveBytes)} unused.`,
  );
}

/** Rejects with a `DiskFullError` if a new file of that size would leave less than `share` of the reserve. */
export async function requireRoom(folder: string, bytes = 0, share = 1): Promise<void> {
  roomAfter(bytes, await statfs(folder), folder, share);
}

/** For a file that exists and grows. Ask it before each write: it throws a `DiskFullError` at the reserve. */
export class DiskAllowance {
  /** The size that the file will have. It is ahead of the disk by whatever a buffer still holds. */
  private promisedBytes = 0;
  private measureAtBytes = 0;

  constructor(private readonly path: string) {}

  async take(bytes: number): Promise<void> {
    if (this.promise(bytes)) this.measure(await stat(this.path), await statfs(this.path));
  }

  /** For a writer that carries no call, and so may wait for the disk. */
  takeSync(bytes: number): void {
    if (this.promise(bytes)) this.measure(statSync(this.path), statfsSync(this.path));
  }

  /** Returns whether it is time to measure. */
  private promise(bytes: number): boolean {
    this.promisedBytes += bytes;
    return this.promisedBytes > this.measureAtBytes;
  }

  private measure(file: Stats, disk: StatsFs): void {
    const unwrittenBytes = Math.max(0, this.promisedBytes - file.size);
    // A pipe or a device takes no room on the disk that holds its name.
    const roomBytes = file.isFile() ? roomAfter(unwrittenBytes, disk, dirname(this.path)) : Infinity;
    // Half is left for a second writer that has measured the same room.
    this.measureAtBytes = this.promisedBytes + Math.min(roomBytes / 2, STEP_BYTES);
  }
}
