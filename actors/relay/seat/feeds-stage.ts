import { combineLatest, Subject, Subscription } from 'rxjs';
import { waitFor } from 'xstate';
import type { Handlers } from '../../../config/commands/commands.js';
import { feedsMachine, type PowerMode } from '../../../machines/relay/seat/host-source.js';
import { FrameRateLimiter } from '../../../media/frame-rate-limiter.js';
import { ReusingConverter } from '../../../media/reusing-converter.js';
import { FarcamError, messageOf } from '../../../model/errors.js';
import { MAX_FRAME_BYTES } from '../../../model/limits.js';
import type { Picture, VideoMode } from '../../../model/media.js';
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
    return { notices: this.sources.notices(), mode: this.options.mode, power };
  }

  async close(): Promise<void> {
    const { value, context } = this.actor.getSnapshot();
    this.subscriptions.unsubscribe();
    this.actor.stop();
    await Promise.all([this.sources.close(), this.switching]);
    if (value.power !== 'off' && context.mode !== 'forced-on')
      await this.options.power?.switch(false).catch(() => {});
  }

  private async describe() {
    const checks = await Promise.allSettled(
      Object.values(this.options.devices).map((device) => device.check()),
    );
    return {
      ...this.facts().power,
      detected_devices: checks.filter(({ status }) => status === 'fulfilled').length,
    };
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
      take: (picture) => limiter.admits(picture.capturedUs) && pictures$.next(picture),
    };
  }
}
