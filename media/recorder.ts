import { existsSync, renameSync, statSync } from 'node:fs';
import { dirname, extname } from 'node:path';
import { DiskAllowance, DiskFullError, requireRoom } from '../config/disk-reserve.js';
import { makePrivateFolder, moveAside, reservePrivateFile } from '../config/files.js';
import { FarcamError, messageOf, UsageError } from '../model/errors.js';
import { pcmDurationUs, type Handoff, type VideoMode } from '../model/media.js';
import type { Log } from '../model/ports.js';
import { RecordingTimeline } from '../model/recording-timeline.js';
import { concatBytes } from './bytes.js';
import type { Kind, MatroskaWriter } from './ffmpeg/output/matroska-writer.js';

/** Blocks of sound are joined up to this length. */
const PACKET_US = 20_000;
/** A block this far from the end of the one before keeps its own stamp. */
const BREAK_US = 4000;
/** A disk that falls this far behind ends the recording. */
const MAX_PENDING_BYTES = 32 << 20;
/** The most that Matroska adds to a packet: its header, and for a frame its entry in the index that ends the file. */
const OVERHEAD_BYTES = { audio: 10, video: 45, feed: 45 };

const SIDECAR_KINDS = ['timing', 'cursor'] as const;
export type SidecarKind = (typeof SIDECAR_KINDS)[number];

export const sidecarPath = (path: string, kind: SidecarKind): string =>
  `${path.slice(0, path.length - extname(path).length)}.${kind}.json`;

/** Records what the sinks were handed, at the times when that really happened. It never holds up a call. */
export class Recorder {
  /** Why the recording stopped early, if it did. */
  failure: string | undefined;
  /** Resolves with that reason, as soon as there is one. */
  readonly failed: Promise<string>;
  private tellFailure!: (reason: string) => void;
  readonly timeline = new RecordingTimeline();
  private readonly lastMs = { video: -1, audio: -1, feed: -1 };
  private sound: { blocks: Uint8Array[]; atUs: number; lengthUs: number } | undefined;
  private pendingBytes = 0;
  private work = Promise.resolve();
  private finishing: Promise<void> | undefined;

  private constructor(
    private readonly writer: MatroskaWriter,
    private readonly allowance: DiskAllowance,
  ) {
    this.failed = new Promise((resolve) => (this.tellFailure = resolve));
  }

  /** Rejects with a `DiskFullError`, and leaves all as it was, if the disk is down to its reserve. */
  static async start(path: string, mode: VideoMode, log: Log, feed?: VideoMode): Promise<Recorder> {
    const { MatroskaWriter } = await import('./ffmpeg/output/matroska-writer.js');
    try {
      await makePrivateFolder(dirname(path));
      const existing = statSync(path, { throwIfNoEntry: false });
      if (existing?.isFile() ?? true) await requireRoom(dirname(path));
      if (existing?.isFile() && existing.size > 0) {
        const aside = moveAside(path);
        log('warn', `The earlier ${path} was kept as ${aside}.`);
        // Its sidecars go with it, so that the new ones neither replace them nor seem to be its own.
        for (const kind of SIDECAR_KINDS) {
          if (existsSync(sidecarPath(path, kind)))
            renameSync(sidecarPath(path, kind), sidecarPath(aside, kind));
        }
      }
      if (!existsSync(path)) await reservePrivateFile(path);
      return new Recorder(await MatroskaWriter.create(path, mode, feed), new DiskAllowance(path));
    } catch (error) {
      if (error instanceof DiskFullError) throw error;
      const cause =
        error instanceof FarcamError ? error.message : `Cannot write ${path}: ${messageOf(error)}.`;
      throw new UsageError(`${cause} Choose another place for the recording.`);
    }
  }

  video(handoff: Handoff, kind: Kind = 'video'): void {
    const atUs = this.timeline.place(handoff.atUs);
    if (atUs !== undefined) this.write(kind, handoff.data, atUs);
  }

  audio({ data, atUs: heardUs }: Handoff): void {
    const atUs = this.timeline.place(heardUs);
    if (atUs === undefined) return;
    if (this.sound && Math.abs(atUs - this.sound.atUs - this.sound.lengthUs) > BREAK_US) this.writeSound();
    const sound = (this.sound ??= { blocks: [], atUs, lengthUs: 0 });
    sound.blocks.push(data);
    sound.lengthUs += pcmDurationUs(data);
    if (sound.lengthUs >= PACKET_US) this.writeSound();
  }

  /** Resolves when the file is complete, or as complete as it can be. */
  finish(): Promise<void> {
    this.writeSound();
    return (this.finishing ??= this.work
      .then(() => this.writer.finish())
      .catch((error) => this.fail(messageOf(error))));
  }

  private writeSound(): void {
    const { sound } = this;
    this.sound = undefined;
    if (sound) this.write('audio', concatBytes(sound.blocks), sound.atUs);
  }

  private write(kind: Kind, data: Uint8Array, atUs: number): void {
    if (this.finishing) return;
    if (this.pendingBytes > MAX_PENDING_BYTES) return this.fail('The disk cannot keep up.');
    const atMs = Math.max(this.lastMs[kind] + 1, Math.round(atUs / 1000));
    this.lastMs[kind] = atMs;
    this.pendingBytes += data.length;
    this.work = this.work
      .then(() => this.allowance.take(data.length + OVERHEAD_BYTES[kind]))
      .then(() => this.writer.write(kind, data, atMs))
      .catch((error) => this.fail(messageOf(error)))
      .finally(() => (this.pendingBytes -= data.length));
  }

  private fail(reason: string): void {
    if (this.failure) return;
    this.failure = reason;
    this.tellFailure(reason);
    void this.finish();
  }
}
