import type { CommandInfo } from '../../config/commands/command-info.js';
import { COMMANDS, isCommand } from '../../config/commands/commands.js';
import type { Slates } from '../../media/picture/slates.js';
import type { Decoders, HostEncoders } from '../../model/codecs.js';
import type { LinkToClient } from '../../model/link.js';
import { formatMode, type Sound, type VideoMode } from '../../model/media.js';
import type { AudioOutput, Converter, Source, Surroundings, VideoOutput } from '../../model/ports.js';
import type { HostSource, Notice, SeatToClient } from '../../model/seat.js';
import type { Reply } from '../../transport/bus.js';
import { UacSinkStage } from '../playout/uac-sink-stage.js';
import { UvcSinkStage } from '../playout/uvc-sink-stage.js';
import { Assembly, type AssemblyOptions } from '../runtime/assembly.js';
import { pathStatus } from '../link/path-status.js';
import { replyTo } from '../runtime/service.js';
import { Audience, type OperatorFacts } from './session/audience.js';
import { EpochClockStage, type EpochClockOptions } from './epoch-clock-stage.js';
import { HealerStage, type HealerOptions } from './health/healer-stage.js';
import { relayEdges, relayStreams } from './relay-edges.js';
import { FeedsStage, type FeedsOptions } from './seat/feeds-stage.js';
import { HidStage, type HidOptions } from './seat/hid-stage.js';
import { SeatServer } from './seat/seat-server.js';
import { SpeakerStage } from './seat/speaker-stage.js';
import { Viewers } from './downlink/viewers.js';

export interface RelayOptions extends AssemblyOptions, EpochClockOptions, HealerOptions {
  mode: VideoMode;
  /** Each is needed only where its sink runs. */
  video: VideoOutput | undefined;
  audio: AudioOutput | undefined;
  converter: Converter;
  slates?: Slates | undefined;
  /** Each of these stages is off without its options. */
  speaker?: (() => Promise<Source<Sound>>) | undefined;
  feeds?: FeedsOptions | undefined;
  hid?: HidOptions | undefined;
  decoders?: (() => Promise<Decoders>) | undefined;
  encoders?: (() => Promise<HostEncoders>) | undefined;
}

interface Stages {
  'epoch-clock': EpochClockStage;
  'uvc-sink': UvcSinkStage;
  'uac-sink': UacSinkStage;
  healer: HealerStage;
  speaker: SpeakerStage;
  feeds: FeedsStage;
  hid: HidStage;
}

/** The epoch clock, both sinks and the healer. Closing it closes the outputs and the client's stream. */
export class Relay extends Assembly<'relay', Stages> {
  readonly streams;
  readonly edges;
  readonly uvc;
  readonly healer;
  readonly callerTransitions$;
  /** Undefined where the keyboard is not in this process. */
  readonly hostLayout;
  /** Rejects when an output cannot be opened at all. */
  readonly opened: Promise<unknown>;
  private readonly session;
  private readonly viewers: Viewers;
  private readonly seatServer: SeatServer;

  constructor(surroundings: Surroundings, options: RelayOptions) {
    super('relay', surroundings, options);
    const { mode, video, audio, converter, decoders, slates } = options;
    const streams = (this.streams = relayStreams(mode));
    this.edges = relayEdges(streams, () => this.factsOf('healer')?.status.recording != null);
    this.uvc = this.add(
      'uvc-sink',
      (env) => video && new UvcSinkStage(env, streams, { output: video, converter, decoders, slates }),
    );
    const uac = this.add('uac-sink', (env) => audio && new UacSinkStage(env, streams, audio, decoders));
    const audience = new Audience(surroundings.clock, () => this.operatorFacts());
    this.session = this.add(
      'epoch-clock',
      (env) => new EpochClockStage(env, streams, options, audience),
    )?.session;
    this.healer = this.add(
      'healer',
      (env) => new HealerStage(env, streams, options, () => this.supervised()),
    );
    this.add('speaker', (env) => options.speaker && new SpeakerStage(env, streams, options.speaker));
    this.add('feeds', (env) => options.feeds && new FeedsStage(env, streams, options.feeds));
    const hid = this.add(
      'hid',
      (env) => options.hid && new HidStage(env, streams, options.hid, () => this.factsOf('feeds')),
    );
    this.hostLayout = hid?.layout;
    const viewers = (this.viewers = new Viewers(surroundings, streams, {
      encoders: options.encoders,
      feedMode: () => this.factsOf('feeds')?.mode,
      downlinkTo: (identity, clientId) => this.session?.callOf(identity, clientId)?.udp.back,
      countDrop: (source) => this.countDrop(source === 'speaker' ? source : 'feeds', 'slow-viewer'),
    }));
    this.seatServer = new SeatServer(surroundings, streams, {
      hid,
      viewers,
      audience,
      run: (command, body) => this.runForSeat(command, body),
      noticeOf: (source) => {
        const notice = this.notices()[source];
        return notice && hid && source !== 'speaker'
          ? { ...notice, aim: hid.monitors.aimAt(source) }
          : notice;
      },
    });
    this.session?.seats$.subscribe((link) => this.acceptSeat(link));
    this.callerTransitions$ = this.session?.callerTransitions$;
    this.opened = Promise.all([
      this.uvc?.keeper.firstOpened,
      uac?.keeper.firstOpened,
      hid?.keeper.firstOpened,
    ]);
  }

  accept(link: LinkToClient): void {
    if (this.closing || !this.session) link.abort();
    else this.session.accept(link);
  }

  acceptSeat(link: SeatToClient): void {
    if (this.closing || !this.session) link.abort();
    else this.seatServer.accept(link);
  }

  /** One for each source that is enabled. */
  notices(): Partial<Record<HostSource, Notice>> {
    return { ...this.factsOf('speaker')?.notices, ...this.factsOf('feeds')?.notices };
  }

  override close(): Promise<void> {
    this.seatServer.close();
    return super.close();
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
      client_tag: epoch?.clientTag ?? null,
      mode: epoch?.report?.mode ?? null,
      ...(epoch?.path ?? { ...pathStatus(undefined), path: null }),
      via: epoch?.via ?? null,
      short_of_cpu: epoch?.shortOfCpu ?? [],
      video_mode: uvc ? formatMode(uvc.mode) : null,
      host_watching: uvc?.watching ?? null,
      host_listening: uac?.listening ?? null,
      level: uac?.level ?? 0,
      offset_ms: epoch ? (epoch.offsets.audioUs - epoch.offsets.videoUs) / 1000 : null,
      sources: this.notices(),
      viewers: this.viewers.status(),
      watchers: epoch?.watchers ?? [],
      way_back: epoch?.downlink ?? null,
      power: this.factsOf('feeds')?.power ?? null,
      controller: this.factsOf('hid')?.controller ?? null,
      stages,
      client_stages: epoch?.report?.stages ?? {},
      restarts: { uvc: uvc?.restarts ?? 0, uac: uac?.restarts ?? 0 },
      drops,
    };
  }

  private async runForSeat(command: string, text: string): Promise<Reply> {
    const info: CommandInfo | undefined = isCommand(command) ? COMMANDS[command] : undefined;
    const request = { command, text, awaited: true, way: 'seat' } as const;
    const reply = info?.seat && (await replyTo(this, request, this.surroundings.clock));
    return reply || { ok: false, error: 'The relay takes no such command here.' };
  }

  private operatorFacts(): OperatorFacts {
    const healer = this.factsOf('healer');
    return {
      previewedUs: this.factsOf('uvc-sink')?.previewedUs ?? {},
      recording: healer?.status.recording ?? undefined,
      lastStarted: healer?.lastRecording,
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
