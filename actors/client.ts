import { ReplaySubject } from 'rxjs';
import type { Handlers } from '../config/commands.js';
import { withoutSecrets } from '../config/secrets.js';
import { DeviceMissingError, FarcamError } from '../model/errors.js';
import type { Peer } from '../model/link.js';
import { formatMode, TRACKS, type Health, type Track } from '../model/media.js';
import { BundlerStage } from './bundler-stage.js';
import { CaptureStage, type CaptureOptions } from './capture-stage.js';
import { DropCounter } from './drop-counter.js';
import { describeVersions, type Service } from './service.js';
import { describeStages, type StageEnv, type Surroundings, type Transition } from './stage.js';
import { ms } from './sync-telemetry.js';
import { UplinkStage, type UplinkOptions } from './uplink-stage.js';

export type ClientOptions = CaptureOptions & Omit<UplinkOptions, 'report'>;

/** Capture, the bundler and the uplink. Closing it closes the devices and the stream. */
export class Client implements Service<'client'> {
  readonly role = 'client';
  readonly self: Peer;
  /** Replays a little, so that a subscriber also sees the first states. */
  readonly transitions$ = new ReplaySubject<Transition>(16);
  readonly capture: CaptureStage;
  readonly bundler: BundlerStage;
  readonly uplink: UplinkStage;
  /** Resolves when every source has played to its end, and rejects when the call cannot go on. */
  readonly finished: Promise<void>;
  private readonly drops: DropCounter;
  private closing: Promise<unknown> | undefined;

  readonly handlers: Handlers<'client'> = {
    status: () => this.status(),
    version: () => describeVersions(this.self, this.uplink.relay?.peer),
    level: () => ({ level: this.level }),
    mute: () => this.control(() => this.capture.mute(true)),
    unmute: () => this.control(() => this.capture.mute(false)),
    'pause-camera': () => this.control(() => this.capture.pauseCamera(true)),
    'resume-camera': () => this.control(() => this.capture.pauseCamera(false)),
    gain: ({ gain }) => this.control(() => this.capture.choose({ gain })),
    quality: ({ quality }) => this.control(() => this.capture.choose({ quality })),
    camera: ({ source }) => this.change('camera', source),
    mic: ({ source }) => this.change('microphone', source),
  };

  constructor(
    surroundings: Surroundings,
    private readonly options: ClientOptions,
  ) {
    this.self = options.self;
    const drops = (this.drops = new DropCounter(surroundings));
    const env: StageEnv = { ...surroundings, transitions: this.transitions$, drops };
    const capture = (this.capture = new CaptureStage(env, options));
    const bundler = (this.bundler = new BundlerStage(env, capture.output$));
    const report = () => ({
      mode: bundler.mode,
      cameraOn: capture.isOn('camera'),
      microphoneOn: capture.isOn('microphone'),
      drops: { ...drops.totals },
      camera: capture.nameOf('camera'),
      microphone: capture.nameOf('microphone'),
    });
    this.uplink = new UplinkStage(env, bundler.output$, { ...options, report });
    this.uplink.ready$.subscribe((demand) => capture.follow(demand));
    this.finished = new Promise((resolve, reject) => {
      this.transitions$.subscribe(({ stage, state, reason }) => {
        if (stage === 'uplink' && state === 'failed') reject(new FarcamError(reason));
        if (stage === 'capture' && state.endsWith('.failed')) reject(new DeviceMissingError(reason));
        if (stage === 'capture' && state.endsWith('.ended') && this.hasPlayedOut()) resolve();
      });
    });
    this.uplink.start();
  }

  status() {
    const { capture, bundler, uplink } = this;
    const { roundTripUs, connections } = uplink.actor.getSnapshot().context;
    return {
      role: this.role,
      name: this.self.name,
      ...this.health(),
      mode: bundler.mode,
      video_mode: uplink.relay ? formatMode(uplink.relay.mode) : null,
      host_watching: uplink.relay?.watching ?? null,
      host_listening: uplink.relay?.listening ?? null,
      ...this.controls(),
      camera_fps: capture.cameraFps,
      level: this.level,
      round_trip_ms: ms(connections > 0 ? roundTripUs : undefined),
      connections,
      stages: describeStages(capture.actor, bundler.actor, uplink.actor),
      stamp_corrections: { ...capture.corrections },
      drops: { ...this.drops.totals },
    };
  }

  async close(): Promise<void> {
    if (!this.closing) {
      // What has been captured still goes out, ahead of the goodbye.
      this.bundler.close();
      this.closing = Promise.all([this.uplink.close(), this.capture.close()]);
    }
    await this.closing;
  }

  private get level(): number {
    return Math.round(this.capture.level * 1e6) / 1e6;
  }

  /** The relay judges the call. Without one, the uplink says why not. */
  private health(): { health: Health; detail: string } {
    const { value, context } = this.uplink.actor.getSnapshot();
    const alone = value === 'failed' ? 'failed' : context.connections > 0 ? 'healing' : 'starting';
    return this.uplink.health$.value ?? { health: alone, detail: context.lastFailure || context.reason };
  }

  private controls() {
    const { choice, cameraPaused, actor } = this.capture;
    return {
      camera: withoutSecrets(choice.camera),
      mic: withoutSecrets(choice.microphone),
      quality: choice.quality === 'auto' ? 'auto' : formatMode(choice.quality),
      gain: choice.gain,
      muted: actor.getSnapshot().context.muted,
      camera_paused: cameraPaused,
    };
  }

  private control(apply: () => void) {
    apply();
    return this.controls();
  }

  /** A source that is not there is refused, and the present one carries on. */
  private async change(track: Track, spec: string) {
    await this.options.sources.check(track, spec);
    return this.control(() => this.capture.choose({ [track]: spec }));
  }

  private hasPlayedOut(): boolean {
    const { value } = this.capture.actor.getSnapshot();
    return TRACKS.every((track) => value[track] === 'ended' || this.capture.choice[track] === 'none');
  }
}
