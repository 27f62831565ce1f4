// Recordings by command. One runs at a time, while any number of earlier ones are still being finished.
import { randomBytes } from 'node:crypto';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { HandlersOf } from '../../config/commands/command-info.js';
import type { RECORDING_COMMANDS } from '../../config/commands/recording-commands.js';
import { timestamp, writeAtomically } from '../../config/files.js';
import { Recorder, type SidecarKind } from '../../media/recorder.js';
import { every } from '../../model/clock.js';
import { FarcamError } from '../../model/errors.js';
import type { Handoff, VideoMode } from '../../model/media.js';
import type { CommandWay } from '../../model/operator.js';
import type { Surroundings } from '../../model/ports.js';
import type { Feed } from '../../model/seat.js';
import type { HostMedia } from './relay-edges.js';
import { Sidecars } from './sidecars.js';

const RETRY_MS = 5000;

export interface RecordingsOptions {
  folder: string;
  maxPendingSidecars: number;
  mode: () => VideoMode;
  /** Undefined for a feed that is not enabled. */
  feedMode?: (feed: Feed) => VideoMode | undefined;
}

/** `settings` is the relay's own `--record`. */
type StartedBy = CommandWay | 'settings';

interface Running {
  id: string;
  path: string;
  recorder: Recorder;
  feed: Feed | undefined;
  by: StartedBy;
}

export class Recordings {
  /** Why the latest recording stopped early, if it did. */
  failure: string | undefined;
  private running: Running | undefined;
  /** Commands take turns, so that a stop always meets the start that came before it. */
  private turn: Promise<unknown> = Promise.resolve();
  private readonly finishing = new Set<Promise<unknown>>();
  private readonly sidecars: Sidecars;
  private readonly stopRetrying: () => void;

  readonly handlers: HandlersOf<typeof RECORDING_COMMANDS> = {
    'record-start': ({ feed, cursor }, way) => this.start(undefined, feed && `feed-${feed}`, cursor, way),
    'record-pause': () => this.inTurn(() => this.cut('pause')),
    'record-resume': () => this.inTurn(() => this.cut('resume')),
    'record-stop': async () => this.finish(await this.inTurn(() => this.detach())),
    'record-discard': async () => this.discard(await this.inTurn(() => this.detach())),
    recording: () => ({
      recording: this.current ?? null,
      failure: this.failure ?? '',
      pending_sidecars: this.sidecars.pending,
      evicted_sidecars: this.sidecars.evicted,
    }),
  };

  constructor(
    private readonly surroundings: Surroundings,
    private readonly options: RecordingsOptions,
  ) {
    this.sidecars = new Sidecars(options.maxPendingSidecars, writeAtomically, surroundings.log);
    this.stopRetrying = every(surroundings.clock, RETRY_MS, () => void this.sidecars.saveAll());
  }

  get current(): { id: string; path: string; paused: boolean; by: StartedBy; feed: Feed | null } | undefined {
    const { running } = this;
    return (
      running && {
        id: running.id,
        path: running.path,
        paused: running.recorder.timeline.paused,
        by: running.by,
        feed: running.feed ?? null,
      }
    );
  }

  get feed(): Feed | undefined {
    return this.running?.feed;
  }

  /** Only the relay's own settings name a path. A command never does. */
  start(
    wanted?: string,
    feed?: Feed,
    cursor = false,
    by: StartedBy = 'settings',
  ): Promise<{ id: string; path: string }> {
    return this.inTurn(async () => {
      if (this.running)
        throw new FarcamError(`The recording ${this.running.id} is running. Stop or discard it first.`);
      const feedMode = feed && this.options.feedMode?.(feed);
      if (feed && !feedMode) throw new FarcamError(`The relay has no ${feed}.`);
      const id = `${timestamp()}-${randomBytes(3).toString('hex')}`;
      const path = wanted ?? join(this.options.folder, `${id}.mkv`);
      this.running = {
        id,
        path,
        recorder: await Recorder.start(path, this.options.mode(), this.surroundings.log, feedMode),
        feed,
        by,
      };
      this.failure = undefined;
      this.sidecars.open(id, path, cursor ? ['timing', 'cursor'] : ['timing']);
      return { id, path };
    });
  }

  take(kind: 'video' | 'audio', handoff: Handoff): void {
    const { running } = this;
    // A sink in another process sends empty handoffs until it has heard that a recording runs.
    if (handoff.data.length > 0) running?.recorder[kind](handoff);
    if (running?.recorder.failure) this.finish(this.detach()).catch(() => {});
  }

  takeFeed({ source, data, capturedUs }: HostMedia): void {
    if (source === this.running?.feed) this.running.recorder.video({ data, atUs: capturedUs }, 'feed');
  }

  /** Adds to a sidecar, at the place in the recording of a time on the relay's clock. */
  note(kind: SidecarKind, sample: object, atUs = this.surroundings.clock.nowUs()): void {
    const { running } = this;
    const timeUs =
      running?.recorder.timeline.originUs === undefined ? undefined : running.recorder.timeline.place(atUs);
    if (running && timeUs !== undefined)
      this.sidecars.add(running.id, kind, { timeMs: Math.round(timeUs / 1000), ...sample });
  }

  async close(): Promise<void> {
    this.stopRetrying();
    await this.inTurn(() => this.running && void this.finish(this.detach()).catch(() => {}));
    await Promise.allSettled(this.finishing);
    await this.sidecars.saveAll();
  }

  private inTurn<T>(work: () => T | Promise<T>): Promise<T> {
    const done = this.turn.then(work);
    this.turn = done.catch(() => {});
    return done;
  }

  private require(): Running {
    if (this.running) return this.running;
    throw new FarcamError(
      `Nothing is being recorded.${this.failure ? ` The last recording failed. ${this.failure}` : ''}`,
    );
  }

  private cut(how: 'pause' | 'resume') {
    this.require().recorder.timeline[how](this.surroundings.clock.nowUs());
    return { ...this.current };
  }

  private detach(): Running {
    const running = this.require();
    this.running = undefined;
    this.failure = running.recorder.failure;
    return running;
  }

  private async finish({ id, path, recorder }: Running) {
    const work = Promise.all([recorder.finish(), this.sidecars.save(id)]);
    this.finishing.add(work);
    await work;
    this.finishing.delete(work);
    if (!recorder.failure) return { id, path, sidecars_pending: this.sidecars.pending.includes(id) };
    this.failure = recorder.failure;
    throw new FarcamError(`The recording ${path} is incomplete. ${recorder.failure}`);
  }

  private async discard({ id, path, recorder }: Running) {
    this.sidecars.discard(id);
    await recorder.finish();
    await rm(path, { force: true });
    return { id, discarded: true };
  }
}
