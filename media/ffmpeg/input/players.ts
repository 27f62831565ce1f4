import { setTimeout as sleep } from 'node:timers/promises';
import { Observable } from 'rxjs';
import type { Clock } from '../../../model/clock.js';
import { audioEndUs, type Picture, type Sound, type Track, type VideoMode } from '../../../model/media.js';
import type { Log, Source } from '../../../model/ports.js';
import { Demuxer } from './demuxer.js';
import { openInput, requireTrack, type Location } from './input.js';
import { picturesOf } from './pictures.js';
import { Timeline } from './timeline.js';
import { soundOf, type Playing } from './tracks.js';

interface Player {
  opening: Promise<{ demuxer: Demuxer; timeline: Timeline }>;
  users: number;
}

/** Plays files and URLs in real time. Camera and microphone share one reading of a location, and so its sync. */
export class Players {
  private readonly players = new Map<string, Player>();

  constructor(
    private readonly clock: Clock,
    private readonly loop: boolean,
    private readonly log?: Log,
  ) {}

  camera(location: Location, mode: VideoMode): Promise<Source<Picture>> {
    const play = (playing: Playing) => picturesOf(playing, mode);
    return this.open(location, 'camera', play, (picture) => picture.capturedUs);
  }

  microphone(location: Location): Promise<Source<Sound>> {
    return this.open(location, 'microphone', soundOf, audioEndUs);
  }

  /** Throws if the track is not there. */
  async check(location: Location, track: Track): Promise<void> {
    const player = this.join(location);
    try {
      requireTrack((await player.opening).demuxer.input, track);
    } finally {
      await this.leave(location, player);
    }
  }

  private async open<T>(
    location: Location,
    track: Track,
    play: (playing: Playing) => AsyncGenerator<T>,
    readyUs: (item: T) => number,
  ): Promise<Source<T>> {
    const { clock } = this;
    const player = this.join(location);
    let playing: Playing;
    try {
      const opened = await player.opening;
      playing = { ...opened, clock, stream: requireTrack(opened.demuxer.input, track) };
    } catch (error) {
      await this.leave(location, player);
      throw error;
    }
    const stop = new AbortController();
    let running: Promise<void> | undefined;
    let closing: Promise<unknown> | undefined;
    const run = async (deliver: (item: T) => void): Promise<void> => {
      for await (const item of play(playing)) {
        const waitMs = (readyUs(item) - clock.nowUs()) / 1000;
        // A timer can fire up to a millisecond early, and nothing may be delivered ahead of its stamp.
        if (waitMs > 0) await sleep(Math.ceil(waitMs) + 1, null, { signal: stop.signal });
        stop.signal.throwIfAborted();
        deliver(item);
      }
    };
    playing.demuxer.want(track, true);
    return {
      stableSpec: location.kind === 'file' ? `file:${location.location}` : location.location,
      mayIdle: !playing.demuxer.live,
      media$: new Observable((subscriber) => {
        running = run((item) => subscriber.next(item)).then(
          () => subscriber.complete(),
          (error) => {
            // The other track is about to fail too, and the next attempt must not join what is left.
            if (!stop.signal.aborted) this.retire(location, player);
            subscriber.error(error);
          },
        );
      }),
      close: async () => {
        stop.abort();
        playing.demuxer.want(track, false);
        await (closing ??= Promise.all([this.leave(location, player), running]));
      },
    };
  }

  private join(location: Location): Player {
    const { clock, loop, log } = this;
    const nowUs = () => clock.nowUs();
    const player = this.players.get(location.location) ?? {
      users: 0,
      opening: openInput(location, nowUs).then((input) => {
        const demuxer = new Demuxer(input, { remote: location.kind === 'url', loop, nowUs, log });
        return { demuxer, timeline: new Timeline(clock, demuxer) };
      }),
    };
    player.users++;
    this.players.set(location.location, player);
    return player;
  }

  private async leave(location: Location, player: Player): Promise<void> {
    if (--player.users > 0) return;
    this.retire(location, player);
    await (await player.opening.catch(() => undefined))?.demuxer.close();
  }

  private retire({ location }: Location, player: Player): void {
    if (this.players.get(location) === player) this.players.delete(location);
  }
}
