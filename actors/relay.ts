import type { Decoders } from '../model/codecs.js';
import type { LinkToClient } from '../model/link.js';
import { formatMode, type VideoMode } from '../model/media.js';
import type { AudioOutput, Converter, VideoOutput } from '../model/ports.js';
import { Assembly, type AssemblyOptions } from './assembly.js';
import { EpochClockStage, type EpochClockOptions } from './epoch-clock-stage.js';
import { HealerStage, type HealerOptions } from './healer-stage.js';
import { relayEdges, relayStreams } from './relay-edges.js';
import type { Surroundings } from './stage.js';
import { UacSinkStage } from './uac-sink-stage.js';
import { UvcSinkStage } from './uvc-sink-stage.js';

export interface RelayOptions extends AssemblyOptions, EpochClockOptions, HealerOptions {
  mode: VideoMode;
  /** Each is needed only where its sink runs. */
  video: VideoOutput | undefined;
  audio: AudioOutput | undefined;
  converter: Converter;
  decoders?: (() => Promise<Decoders>) | undefined;
}

interface Stages {
  'epoch-clock': EpochClockStage;
  'uvc-sink': UvcSinkStage;
  'uac-sink': UacSinkStage;
  healer: HealerStage;
}

/** The epoch clock, both sinks and the healer. Closing it closes the outputs and the client's stream. */
export class Relay extends Assembly<'relay', Stages> {
  readonly streams;
  readonly edges;
  readonly uvc;
  readonly healer;
  readonly callerTransitions$;
  /** Rejects when an output cannot be opened at all. */
  readonly opened: Promise<unknown>;
  private readonly epochClock;

  constructor(surroundings: Surroundings, options: RelayOptions) {
    super('relay', surroundings, options);
    const { mode, video, audio, converter, decoders } = options;
    const streams = (this.streams = relayStreams(mode));
    this.edges = relayEdges(streams, () => this.factsOf('healer')?.status.recording != null);
    this.uvc = this.add(
      'uvc-sink',
      (env) => video && new UvcSinkStage(env, streams, { output: video, converter, decoders }),
    );
    const uac = this.add('uac-sink', (env) => audio && new UacSinkStage(env, streams, audio, decoders));
    this.epochClock = this.add('epoch-clock', (env) => new EpochClockStage(env, streams, options));
    this.healer = this.add(
      'healer',
      (env) => new HealerStage(env, streams, options, () => this.supervised()),
    );
    this.callerTransitions$ = this.epochClock?.callerTransitions$;
    this.opened = Promise.all([this.uvc?.keeper.firstOpened, uac?.keeper.firstOpened]);
  }

  accept(link: LinkToClient): void {
    if (this.closing || !this.epochClock) link.abort();
    else this.epochClock.accept(link);
  }

  status() {
    const { epoch, uvc, uac, stages, drops } = this.supervised();
    return {
      role: this.role,
      name: this.self.name,
      ...(this.factsOf('healer')?.status ?? {
        health: 'healing',
        detail: 'The healer stage is not running.',
        delay_ms: null,
        skew_ms: null,
        fps: 0,
      }),
      client: epoch?.client ?? null,
      mode: epoch?.report?.mode ?? null,
      video_mode: uvc ? formatMode(uvc.mode) : null,
      host_watching: uvc?.watching ?? null,
      host_listening: uac?.listening ?? null,
      level: uac?.level ?? 0,
      offset_ms: epoch ? (epoch.offsets.audioUs - epoch.offsets.videoUs) / 1000 : null,
      stages,
      client_stages: epoch?.report?.stages ?? {},
      restarts: { uvc: uvc?.restarts ?? 0, uac: uac?.restarts ?? 0 },
      drops,
    };
  }

  private supervised() {
    return {
      epoch: this.factsOf('epoch-clock'),
      uvc: this.factsOf('uvc-sink'),
      uac: this.factsOf('uac-sink'),
      ...this.overview(),
    };
  }
}
