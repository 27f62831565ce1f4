import { Subject } from 'rxjs';
import type { Carrier } from '../../machines/client/bundler.js';
import { DeviceMissingError, FarcamError } from '../../model/errors.js';
import { RefusedError, type ClientReport, type Demand } from '../../model/link.js';
import type { Surroundings } from '../../model/ports.js';
import type { Transition } from '../../model/stages.js';
import { Assembly, edge, type AssemblyOptions } from '../runtime/assembly.js';
import { DropCounter } from '../runtime/drop-counter.js';
import { BundlerStage, type Bundled } from './bundler-stage.js';
import { CaptureStage, type Captured, type CaptureOptions } from './capture/capture-stage.js';
import { PlaybackStage, type PlaybackOptions } from './seat/playback-stage.js';
import { UplinkStage, type UplinkOptions } from './uplink/uplink-stage.js';
import { Downlink } from './seat/downlink.js';

/** How many transitions wait for the next report to the relay. */
const MAX_UNREPORTED = 32;

export type ClientOptions = AssemblyOptions &
  CaptureOptions &
  Omit<UplinkOptions, 'report' | 'dial' | 'downlink'> & {
    /** Needed only where the uplink runs. */
    dial: UplinkOptions['dial'] | undefined;
    playback?: PlaybackOptions | undefined;
    /** Whether screens or input will use the call's UDP connection. The host's sound does so unasked. */
    seated?: boolean | undefined;
  };

interface Stages {
  capture: CaptureStage;
  bundler: BundlerStage;
  uplink: UplinkStage;
  playback: PlaybackStage;
}

/** Capture, the bundler and the uplink. Closing it closes the devices and the stream. */
export class Client extends Assembly<'client', Stages> {
  readonly edges;
  /** For a route that takes its media from the capture stage itself. */
  readonly captured$ = new Subject<Captured>();
  readonly capture;
  readonly uplink;
  /** Resolves when every source has played to its end, and rejects when the call cannot go on: with a `RefusedError` if the relay said so. */
  readonly finished: Promise<void>;
  /** For whoever shows the host's screens beside this client. Its counts join the client's own. */
  readonly feedDrops = new DropCounter(this.surroundings, 'feed');
  readonly downlink: Downlink;
  private unreported: Transition[] = [];

  constructor(surroundings: Surroundings, options: ClientOptions) {
    super('client', surroundings, options);
    const { captured$ } = this;
    const bundled$ = new Subject<Bundled>();
    const demand$ = new Subject<Demand>();
    const path$ = new Subject<Carrier>();
    const { dial } = options;
    this.downlink = new Downlink(surroundings.clock, options.clientId, this.feedDrops);
    const downlink = options.seated || options.playback?.decoders ? this.downlink : undefined;
    const retained = ({ type }: { type: string }) => type === 'expect';
    this.edges = {
      captured: edge(captured$, 'capture', ['bundler'], { retained, frames: true }),
      bundled: edge(bundled$, 'bundler', ['uplink'], { retained, frames: true }),
      path: edge(path$, 'uplink', ['bundler'], { retained: () => true }),
      demand: edge(demand$, 'uplink', ['capture'], { retained: () => true }),
    };
    // The bundler closes first, so that what has been captured still goes out ahead of the goodbye.
    this.capture = this.add('capture', (env) => new CaptureStage(env, { demand$, captured$ }, options));
    this.uplink = this.add(
      'uplink',
      (env) =>
        dial &&
        new UplinkStage(
          env,
          { bundled$, demand$, path$ },
          { ...options, dial, downlink, report: () => this.report() },
        ),
    );
    this.add(
      'bundler',
      (env) => new BundlerStage(env, { captured$, path$ }, bundled$, options.lowLatency ?? false),
    );
    const playback = this.add(
      'playback',
      (env) => options.playback && new PlaybackStage(env, options.playback, this.downlink),
    );
    this.finished = new Promise((resolve, reject) => {
      playback?.sink.keeper.firstOpened.catch(reject);
      this.uplink?.actor.on('failed', ({ reason, refusal }) =>
        reject(refusal ? new RefusedError(refusal) : new FarcamError(reason)),
      );
      this.capture?.actor.on('failed', ({ reason }) => reject(new DeviceMissingError(reason)));
      this.capture?.actor.on('ended', () => this.capture?.hasPlayedOut && resolve());
    });
    this.transitions$.subscribe((transition) => {
      this.unreported = [...this.unreported, transition].slice(-MAX_UNREPORTED);
    });
    this.uplink?.start();
  }

  override overview() {
    const overview = super.overview();
    return { ...overview, drops: { ...overview.drops, ...this.feedDrops.totals } };
  }

  status() {
    const capture = this.factsOf('capture');
    const uplink = this.factsOf('uplink');
    const { stages, drops } = this.overview();
    return {
      role: this.role,
      name: this.self.name,
      ...(uplink?.status ?? { health: 'healing', detail: 'The uplink stage is not running.' }),
      mode: this.factsOf('bundler')?.mode ?? null,
      ...capture?.controls,
      ...capture?.status,
      ...this.factsOf('playback')?.status,
      stages,
      drops,
    };
  }

  private report(): ClientReport {
    const capture = this.factsOf('capture');
    const { stages, drops } = this.overview();
    return {
      mode: this.factsOf('bundler')?.mode ?? 'mic-only',
      // Without a capture stage both kinds are reported as on, so that the relay sees the silence as a fault.
      ...(capture?.report ?? { cameraOn: true, microphoneOn: true, camera: '', microphone: '' }),
      drops,
      stages,
      transitions: this.unreported.splice(0),
    };
  }
}
