/**
 * Holds each recording's telemetry until it is written beside that recording.
 *
 * Everything is keyed by the recording's id, so a recording that starts while an earlier one is still
 * being saved can neither add to it nor take its place.
 */
import { dirname } from 'node:path';
import { requireRoom } from '../../../config/disk-reserve.js';
import { makePrivateFolder, writeAtomically } from '../../../config/files.js';
import { sidecarPath, type SidecarKind } from '../../../media/recorder.js';
import { messageOf } from '../../../model/errors.js';
import type { Log } from '../../../model/ports.js';

/**
 * Samples kept for each sidecar: an hour of constant pointing, or 14 hours of timing. Then every second one
 * is dropped.
 */
const MAX_SAMPLES = 200_000;

/** A recording that stopped at the disk's reserve still gets its sidecars, which may use half of it. */
export async function writeSidecar(path: string, content: string): Promise<void> {
  await makePrivateFolder(dirname(path));
  await requireRoom(dirname(path), content.length, 0.5);
  await writeAtomically(path, content);
}

interface Batch {
  path: string;
  samples: Map<SidecarKind, object[]>;
  /** Its recording has ended. */
  closed: boolean;
  saving?: Promise<void> | undefined;
}

export class Sidecars {
  /** How many batches were given up to stay within the cap. */
  evicted = 0;
  private readonly batches = new Map<string, Batch>();

  constructor(
    private readonly cap: number,
    private readonly write: (path: string, content: string) => Promise<void>,
    private readonly log: Log,
  ) {}

  /** The recordings that have ended and whose sidecars are not written yet. */
  get pending(): string[] {
    return [...this.batches].filter(([, { closed }]) => closed).map(([id]) => id);
  }

  open(id: string, path: string, kinds: readonly SidecarKind[]): void {
    this.batches.set(id, { path, samples: new Map(kinds.map((kind) => [kind, []])), closed: false });
  }

  add(id: string, kind: SidecarKind, sample: object): void {
    const batch = this.batches.get(id);
    const samples = batch?.closed ? undefined : batch?.samples.get(kind);
    if (samples && samples.push(sample) > MAX_SAMPLES)
      batch?.samples.set(
        kind,
        samples.filter((_, at) => at % 2 === 0),
      );
  }

  discard(id: string): void {
    this.batches.delete(id);
  }

  /** Never rejects. A batch that cannot be written stays pending, for the next try. */
  save(id: string): Promise<void> {
    const batch = this.batches.get(id);
    if (!batch) return Promise.resolve();
    batch.closed = true;
    return (batch.saving ??= this.writeAll(id, batch).then(
      () => this.discard(id),
      (error) => {
        batch.saving = undefined;
        const cause = messageOf(error).replace(/\.$/, '');
        this.log('warn', `The telemetry of ${id} is kept for another try: ${cause}.`, 'sidecar');
        this.evict();
      },
    ));
  }

  async saveAll(): Promise<void> {
    await Promise.all(this.pending.map((id) => this.save(id)));
  }

  private async writeAll(id: string, { path, samples }: Batch): Promise<void> {
    // A disk that hangs fails no write, so the cap is held here too.
    this.evict();
    for (const [kind, list] of samples) {
      await this.write(
        sidecarPath(path, kind),
        `${JSON.stringify({ version: 1, recording: id, samples: list })}\n`,
      );
    }
  }

  private evict(): void {
    for (const id of this.pending.slice(0, -this.cap)) {
      this.discard(id);
      this.evicted++;
      this.log(
        'error',
        `The telemetry of ${id} was given up, since more than ${this.cap} recordings wait to be written.`,
      );
    }
  }
}
