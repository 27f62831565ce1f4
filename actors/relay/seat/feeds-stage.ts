import { combineLatest, Subject, Subscription } from 'rxjs';
import { waitFor } from 'xstate';
import type { Handlers } from '../../../config/commands/commands.js';
import { feedsMachine, type PowerMode } from '../../../machines/relay/seat/host-source.js';
import { FrameRateLimiter } from '../../../media/picture/frame-rate-limiter.js';
import { inspectJpeg } from '../../../media/jpeg/jpeg.js';
import type { RawPicture } from '../../../media/picture/raw-picture.js';
import { ReusingConverter } from '../../../media/picture/reusing-converter.js';
import { FarcamError, messageOf } from '../../../model/errors.js';
import { MAX_FRAME_BYTES } from '../../../model/limits.js';
import type { Picture, VideoMode } from '../../../model/media.js';
import { fitted, pixelsOf, shareOf, WHOLE, type Area } from '../../../model/pointer/area.js';
import type { Converter, Source } from '../../../model/ports.js';
import { FEEDS, type Feed, type Leases } from '../../../model/seat.js';
import { conformFrames } from '../../runtime/conform-frames.js';
import { createStageActor, type StageEnv } from '../../runtime/stage.js';
import type { RelayStreams } from '../relay-edges.js';
import { HostSources, type HostDevice } from './host-sources.js';

export interface FeedDevice {
  /** Throws if it is not plugged in. */
  check(): Promise<void>;
  open(): Promise<Source<Picture>>;
  converter: Converter;
}

export interface FeedsOptions {
  mode: VideoMode;
  devices: Partial<Record<Feed, FeedDevice>>;
  power?: { unit: string; switch(on: boolean): Promise<void> } | undefined;
}

/** Its width over its height, unless it is damaged. */
function aspectOf(picture: Picture | RawPicture): number | undefined {
  const size = picture.format === 'yuyv' ? picture : inspectJpeg(picture.data);
  const isField = 'tags' in picture && picture.tags?.rows === 'single';
  return size && size.width / size.height / (isField ? 2 : 1);
}

/** Captures the host's screens while somebody watches or records them, and switches their power. */
export class FeedsStage {
  readonly actor;
  readonly handlers: Partial<Handlers<'relay'>> = {
    power: () => this.describe(),
    auto: () => this.setPower('auto'),
    on: () => this.setPower('forced-on'),
    off: () => this.setPower('forced-off'),
    'recover-feed': ({ feed }) => this.sources.recover(`feed-${feed}`),
  };
  private readonly sources: HostSources<Picture>;
  private readonly subscriptions = new Subscription();
  /** Each screen between the bars that fitting it has added, in ratios of the frame. */
  private readonly pictures: Partial<Record<Feed, Area>> = {};
  private unplugged: Feed[] = [];
  private switching = Promise.resolve();

  constructor(
    private readonly env: StageEnv,
    private readonly streams: RelayStreams,
    private readonly options: FeedsOptions,
  ) {
    const enabled = FEEDS.filter((feed) => options.devices[feed]);
    const actor = (this.actor = createStageActor(feedsMachine, { enabled }, env));
    this.sources = new HostSources(
      env,
      actor,
      enabled.map((feed) => this.deviceFor(feed, options.devices[feed]!)),
    );
    actor.on('switch', ({ on }) => {
      this.switching = Promise.resolve(options.power?.switch(on)).then(
        () => actor.send({ type: 'SWITCHED' }),
        (error) => actor.send({ type: 'SWITCH_FAILED', reason: messageOf(error) }),
      );
    });
    actor.start();
    this.subscriptions.add(
      combineLatest([streams.leases$, streams.recordingLeases$]).subscribe(([viewers, recording]) => {
        const leases: Leases = { input: viewers.input };
        for (const feed of enabled) leases[feed] = (viewers[feed] ?? 0) + (recording[feed] ?? 0);
        actor.send({ type: 'LEASES', leases });
        if (enabled.length > 1) void this.detect();
      }),
    );
  }

  facts() {
    const { mode, powered, leases, troubles } = this.actor.getSnapshot().context;
    const power = {
      available: troubles.power === undefined,
      enabled: powered,
      mode,
      active_leases: Object.values<number | undefined>(leases).reduce<number>(
        (sum, count = 0) => sum + count,
        0,
      ),
      unit: this.options.power?.unit ?? 'none',
      detail: troubles.power ?? (powered ? 'Capture has power.' : 'Capture is powered off.'),
    };
    // A device that is switched comes and goes with its power, while its monitor stays.
    const unplugged = this.options.power ? [] : this.unplugged;
    return {
      notices: this.sources.notices(),
      mode: this.options.mode,
      pictures: this.pictures,
      unplugged,
      power,
    };
  }

  async close(): Promise<void> {
    const { value, context } = this.actor.getSnapshot();
    this.subscriptions.unsubscribe();
    this.actor.stop();
    await Promise.all([this.sources.close(), this.switching]);
    if (value.power !== 'off' && context.mode !== 'forced-on')
      await this.options.power?.switch(false).catch(() => {});
  }

  /** Returns how many devices are plugged in, and notes those that are not. */
  private async detect(): Promise<number> {
    const { devices } = this.options;
    const feeds = FEEDS.filter((feed) => devices[feed]);
    const checks = await Promise.allSettled(feeds.map((feed) => devices[feed]!.check()));
    this.unplugged = feeds.filter((_, at) => checks[at]?.status === 'rejected');
    return feeds.length - this.unplugged.length;
  }

  private async describe() {
    const detected = await this.detect();
    return { ...this.facts().power, detected_devices: detected };
  }

  private async setPower(mode: PowerMode) {
    this.actor.send({ type: 'POWER', mode });
    const { context } = await waitFor(
      this.actor,
      ({ value }) => value.power !== 'starting' && value.power !== 'stopping',
    );
    if (context.troubles.power && mode === 'forced-on') throw new FarcamError(context.troubles.power);
    return this.describe();
  }

  private deviceFor(source: Feed, device: FeedDevice): HostDevice<Picture> {
    const { mode } = this.options;
    const pictures$ = new Subject<Picture>();
    const converter = new ReusingConverter(device.converter);
    const limiter = new FrameRateLimiter(mode.fps);
    this.subscriptions.add(
      pictures$
        .pipe(conformFrames({ mode, maxFrameBytes: MAX_FRAME_BYTES }, converter, this.env))
        .subscribe(({ data, capturedUs }) => this.streams.hostFrames$.next({ source, data, capturedUs })),
    );
    this.subscriptions.add(() => converter.close());
    return {
      source,
      open: () => device.open(),
      take: (picture) => {
        if (!limiter.admits(picture.capturedUs)) return;
        const aspect = aspectOf(picture);
        if (aspect) this.pictures[source] = shareOf(fitted(aspect, mode), pixelsOf(WHOLE, mode));
        pictures$.next(picture);
      },
    };
  }
}
