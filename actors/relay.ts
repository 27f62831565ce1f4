import { merge, ReplaySubject } from 'rxjs';
import type { Handlers } from '../config/commands.js';
import type { Demand, LinkToClient, Peer } from '../model/link.js';
import { formatMode, type Health, type VideoMode } from '../model/media.js';
import type { AudioOutput, Converter, VideoOutput } from '../model/ports.js';
import { DropCounter } from './drop-counter.js';
import { EpochClockStage } from './epoch-clock-stage.js';
import type { Offsets } from '../model/offsets.js';
import type { CalibrationStorage } from '../config/calibration-store.js';
import { unixUs } from '../model/clock.js';
import { DirectProbe } from './probes/direct-probe.js';
import { HealerStage } from './healer-stage.js';
import { describeVersions, type Service } from './service.js';
import { describeStages, type StageEnv, type Surroundings, type Transition } from './stage.js';
import { ms, SyncTelemetry } from './sync-telemetry.js';
import { UacSinkStage } from './uac-sink-stage.js';
import { UvcSinkStage } from './uvc-sink-stage.js';

export interface RelayOptions {
  self: Peer;
  mode: VideoMode;
  offsets: Offsets;
  calibration: CalibrationStorage;
  blindHeal?: boolean;
  video: VideoOutput;
  audio: AudioOutput;
  converter: Converter;
  replug?: (() => Promise<void>) | undefined;
}

const PHASES: Record<Health, string> = {
  starting: 'acquiring',
  flowing: 'live',
  lagging: 'live',
  dropping: 'live',
  stale: 'stale',
  healing: 'healing',
  failed: 'failed',
};

/** The epoch clock, both sinks and the healer. Closing it closes the outputs and the client's stream. */
export class Relay implements Service<'relay'> {
  readonly role = 'relay';
  readonly self: Peer;
  /** Replays a little, so that a subscriber also sees the first states. */
  readonly transitions$ = new ReplaySubject<Transition>(16);
  readonly epochClock: EpochClockStage;
  readonly uvc: UvcSinkStage;
  readonly uac: UacSinkStage;
  readonly healer: HealerStage;
  /** Rejects when an output cannot be opened at all. */
  readonly opened: Promise<unknown>;
  private readonly drops: DropCounter;
  private readonly telemetry: SyncTelemetry;
  private closing: Promise<unknown> | undefined;

  private readonly probe: DirectProbe;
  readonly handlers: Handlers<'relay'>;

  constructor(surroundings: Surroundings, options: RelayOptions) {
    const { self, mode, offsets, video, audio, converter, replug } = options;
    this.self = self;
    this.drops = new DropCounter(surroundings);
    const env: StageEnv = { ...surroundings, transitions: this.transitions$, drops: this.drops };

    const diagnosis = () => this.healer.diagnosis;
    const epochClock = (this.epochClock = new EpochClockStage(env, {
      self,
      offsets,
      calibration: options.calibration,
      diagnosis,
      demand: () => this.demand,
    }));
    const uvc = (this.uvc = new UvcSinkStage(env, epochClock.video$, {
      output: video,
      mode,
      converter,
    }));
    const uac = (this.uac = new UacSinkStage(env, epochClock.audio$, audio));
    const telemetry = (this.telemetry = new SyncTelemetry(env.clock));
    const healsBlindly = options.blindHeal ?? false;
    this.healer = new HealerStage(env, { epochClock, uvc, uac, replug, telemetry, healsBlindly });
    merge(uvc.demand$, uac.listening$).subscribe(() => epochClock.announceDemand());
    this.opened = Promise.all([uvc.keeper.firstOpened, uac.keeper.firstOpened]);
    uac.leadUs$.subscribe((us) => epochClock.actor.send({ type: 'AUDIO_LEAD', us }));

    epochClock.events$.subscribe((event) => telemetry.follow(event));
    uvc.handoffs$.subscribe((handoff) => telemetry.videoHandedOver(handoff));
    uac.handoffs$.subscribe((handoff) => telemetry.audioHandedOver(handoff));

    const { calibrator } = epochClock;
    const handoffs = { video: uvc.handoffs$, audio: uac.handoffs$ };
    this.probe = new DirectProbe(surroundings, {
      self,
      calibrator,
      handoffs,
      accept: (link) => this.accept(link),
    });
    this.handlers = {
      ...calibrator.handlers,
      status: () => this.status(),
      version: () => describeVersions(epochClock.client, self),
      'upstream-sync': () => this.upstreamSync(),
      'recover-uvc': () => this.recover('uvc'),
      'recover-uac': () => this.recover('uac'),
      'recover-usb': () => this.recover('usb'),
      'reset-usb': () => this.healer.reset().then(() => ({ detail: 'The host saw the device replugged.' })),
      'output-delay-probe': (request) => this.probe.run(request),
      'probe-cancel': () => this.probe.cancel(),
      clock: () => ({ unix_us: unixUs(env.clock) }),
      mode: ({ mode }) => (uvc.setMode(mode), { video_mode: formatMode(mode) }),
    };
  }

  get demand(): Demand {
    const { mode, watching } = this.uvc.demand$.value;
    return { mode, watching, listening: this.uac.listening$.value };
  }

  accept(link: LinkToClient): void {
    if (this.closing) link.abort();
    else this.epochClock.accept(link);
  }

  status() {
    const { epochClock, uvc, uac, healer, telemetry } = this;
    const { health, reason } = healer.diagnosis;
    const { client } = epochClock;
    return {
      role: this.role,
      name: this.self.name,
      health,
      detail: reason,
      client: client?.name ?? null,
      mode: (client && telemetry.report?.mode) ?? null,
      video_mode: formatMode(this.demand.mode),
      host_watching: this.demand.watching,
      host_listening: this.demand.listening,
      ...telemetry.headline(),
      stages: describeStages(epochClock.actor, uvc.actor, uac.actor, healer.actor),
      restarts: {
        uvc: uvc.actor.getSnapshot().context.restarts,
        uac: uac.actor.getSnapshot().context.restarts,
      },
      drops: { ...this.drops.totals },
    };
  }

  upstreamSync() {
    const { telemetry } = this;
    const { totals } = this.drops;
    const { health, reason } = this.healer.diagnosis;
    const epoch = this.epochClock.actor.getSnapshot();
    const anchored = epoch.matches({ owned: 'anchored' });
    const { clock, delay, sessionId, reanchors } = epoch.context;
    return {
      planner_session_id: sessionId,
      planner_phase: epoch.matches({ owned: 'syncing' }) ? 'syncing' : PHASES[health],
      ...telemetry.lag(),
      planner_stale_audio_drops: (totals['audio.stale'] ?? 0) + (totals['audio.late'] ?? 0),
      planner_stale_video_drops: totals['video.stale'] ?? 0,
      planner_skew_video_drops: totals['video.late'] ?? 0,
      planner_freshness_reanchors: reanchors,
      planner_startup_timeouts: this.healer.actor.getSnapshot().context.startupTimeouts,
      planner_video_freezes: this.uvc.actor.getSnapshot().context.freezes,
      ...telemetry.windows(),
      planner_detail: reason,
      health,
      mode: telemetry.report?.mode ?? null,
      playout_delay_ms: ms(anchored ? delay.delayUs : undefined),
      round_trip_ms: ms(anchored ? clock.roundTripUs : undefined),
      clock_drift_ppm: anchored ? Math.round(clock.drift * 1e6) : null,
      ...telemetry.firsts(),
      drops: { ...totals },
      client_drops: telemetry.report?.drops ?? {},
    };
  }

  async close(): Promise<void> {
    if (!this.closing) {
      this.probe.cancel();
      this.healer.close();
      this.epochClock.close();
      this.closing = Promise.all([this.uvc.close(), this.uac.close()]);
    }
    await this.closing;
  }

  private recover(sink: 'uvc' | 'uac' | 'usb') {
    this.healer.recover(sink);
    return { detail: sink === 'usb' ? 'Both sinks are restarting.' : `The ${sink} sink is restarting.` };
  }
}
