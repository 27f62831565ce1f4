// Recordings by command. One runs at a time, while any number of earlier ones are still being finished.
import { randomBytes } from 'node:crypto';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { HandlersOf } from '../../../config/commands/command-info.js';
import type { RECORDING_COMMANDS } from '../../../config/commands/recording-commands.js';
import { DiskFullError } from '../../../config/disk-reserve.js';
import { timestamp } from '../../../config/files.js';
import { clearLeftovers } from '../../../config/temporary-files.js';
import { Recorder, type SidecarKind } from '../../../media/recorder.js';
import { every } from '../../../model/clock.js';
import { FarcamError } from '../../../model/errors.js';
import type { Handoff, VideoMode } from '../../../model/media.js';
import type { CommandWay } from '../../../model/operator.js';
import type { Surroundings } from '../../../model/ports.js';
import type { Feed } from '../../../model/seat.js';
import type { HostMedia } from '../relay-edges.js';
import { Sidecars, writeSidecar } from './sidecars.js';

const RETRY_MS = 5000;
/** After this long without a call, the slate and the silence are left out. They would take 16 GB a day. */
const IDLE_US = 60e6;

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
  cursor: boolean;
  by: StartedBy;
  /** By command. */
  paused: boolean;
  /** Whether it waits for a call. */
  idle: boolean;
  /** When it began, or last had a call. */
  calledUs: number;
}

interface Current extends Pick<Running, 'id' | 'path' | 'by' | 'paused' | 'idle'> {
  feed: Feed | null;
}

export class Recordings {
  /** Why the latest recording stopped early, if it did. */
  failure: string | undefined;
  /** Kept after it has ended, so that the caller is told of the briefest recording too. */
  lastStarted: { by: StartedBy; feed: Feed | null; atUs: number } | undefined;
  private running: Running | undefined;
  /** Commands take turns, so that a stop always meets the start that came before it. */
  private turn: Promise<unknown> = Promise.resolve();
  private readonly finishing = new Set<Promise<unknown>>();
  private readonly sidecars: Sidecars;
  private readonly stopRetrying: () => void;

  readonly handlers: HandlersOf<typeof RECORDING_COMMANDS> = {
    'record-start': ({ feed, cursor }, way) => this.start(undefined, feed && `feed-${feed}`, cursor, way),
    'record-pause': () => this.inTurn(() => this.setPaused(true)),
    'record-resume': () => this.inTurn(() => this.setPaused(false)),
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
    clearLeftovers(options.folder);
    this.sidecars = new Sidecars(options.maxPendingSidecars, writeSidecar, surroundings.log);
    this.stopRetrying = every(surroundings.clock, RETRY_MS, () => void this.sidecars.saveAll());
  }

  get current(): Current | undefined {
    const { running } = this;
    return (
      running && {
        id: running.id,
        path: running.path,
        paused: running.paused,
        idle: running.idle,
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
      const { clock, log } = this.surroundings;
      const recorder = await Recorder.start(path, this.options.mode(), log, feedMode);
      const calledUs = clock.nowUs();
      const running = { id, path, recorder, feed, cursor, by, paused: false, idle: false, calledUs };
      this.running = running;
      this.lastStarted = { by, feed: feed ?? null, atUs: calledUs };
      void recorder.failed.then((reason) => this.stopEarly(running, reason));
      this.failure = undefined;
      this.sidecars.open(id, path, cursor ? ['timing', 'cursor'] : ['timing']);
      return { id, path };
    });
  }

  /** For `--record`. A full disk costs only the recording, since nobody may be there to start the relay again. */
  async startWithRelay(path: string): Promise<void> {
    try {
      await this.start(path);
    } catch (error) {
      if (!(error instanceof DiskFullError)) throw error;
      this.failure = error.message;
      this.surroundings.log('error', `${error.message} Nothing is recorded; calls go on.`);
    }
  }

  /** Call it often. The host's screen and pointer are worth recording without a call too. */
  followCall(inCall: boolean): void {
    const { running } = this;
    if (!running || running.feed || running.cursor) return;
    const nowUs = this.surroundings.clock.nowUs();
    if (inCall) running.calledUs = nowUs;
    running.idle = nowUs - running.calledUs > IDLE_US;
    this.cut(running);
  }

  take(kind: 'video' | 'audio', handoff: Handoff): void {
    const { running } = this;
    // Media can come before the news of its call, where stages run apart.
    if (running?.idle && handoff.live) this.followCall(true);
    // A sink in another process sends empty handoffs until it has heard that a recording runs.
    if (handoff.data.length > 0) running?.recorder[kind](handoff);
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

  private setPaused(paused: boolean) {
    const running = this.require();
    running.paused = paused;
    this.cut(running);
    return { ...this.current };
  }

  private cut({ recorder, paused, idle }: Running): void {
    recorder.timeline[paused || idle ? 'pause' : 'resume'](this.surroundings.clock.nowUs());
  }

  private stopEarly(running: Running, reason: string): void {
    this.surroundings.log('error', `${reason} The recording has stopped; the call goes on.`);
    if (running === this.running) this.finish(this.detach()).catch(() => {});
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
    if (!this.running) this.failure = recorder.failure;
    throw new FarcamError(`The recording ${path} is incomplete. ${recorder.failure}`);
  }

  private async discard({ id, path, recorder }: Running) {
    this.sidecars.discard(id);
    await recorder.finish();
    await rm(path, { force: true });
    return { id, discarded: true };
  }
}
