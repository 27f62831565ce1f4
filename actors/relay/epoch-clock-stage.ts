import { Subscription } from 'rxjs';
import type { Handlers } from '../../config/commands/commands.js';
import { deviceName } from '../../config/secrets.js';
import type { CalibrationStorage } from '../../config/stores/calibration-store.js';
import { every, unixUs } from '../../model/clock.js';
import type { AnswerOffer } from '../../model/paths/datagrams.js';
import { PING_MS } from '../../model/deadlines.js';
import type { Peer } from '../../model/link.js';
import { formatMode } from '../../model/media.js';
import type { Offsets } from '../../model/offsets.js';
import { viaOf } from '../link/path-status.js';
import { endsShortOfCpu, ProcessorWatch } from '../link/processor-watch.js';
import type { StageEnv } from '../runtime/stage.js';
import { describeVersions } from '../runtime/versions.js';
import type { RelayStreams } from './relay-edges.js';
import type { Audience } from './session/audience.js';
import { CallSession } from './session/call-session.js';
import { Calibrator, type Devices } from './timing/calibrator.js';
import { EpochClock } from './timing/epoch-clock.js';
import type { Probe, ProbeClass } from './timing/probe-port.js';

export interface EpochClockOptions {
  self: Peer;
  offsets: Offsets;
  calibration: CalibrationStorage;
  Probe: ProbeClass;
  /** Without it, media comes only by the callers' streams. */
  answerOffer?: AnswerOffer | undefined;
}

/** The stage that takes calls. Its session talks to the caller, and its epoch clock times the media. */
export class EpochClockStage {
  readonly actor;
  readonly session: CallSession;
  readonly handlers: Partial<Handlers<'relay'>>;
  private readonly epochClock: EpochClock;
  private readonly calibrator: Calibrator;
  private readonly probe: Probe;
  private readonly processor: ProcessorWatch;
  /** The name under which the host's mode is calibrated. Each bundle asks for it. */
  private calibratedMode = '';
  private readonly subscriptions = new Subscription();

  constructor(
    env: StageEnv,
    private readonly streams: RelayStreams,
    { self, offsets, calibration, Probe, answerOffer }: EpochClockOptions,
    private readonly audience: Audience,
  ) {
    this.subscriptions.add(
      streams.videoDemand$.subscribe(({ profile, mode }) => {
        this.calibratedMode = [profile ?? [], formatMode(mode)].flat().join(':');
      }),
    );
    const calibrator = (this.calibrator = new Calibrator(env.clock, {
      storage: calibration,
      configured: offsets,
      mode: () => this.calibratedMode,
      devices: () => this.devices,
    }));
    const epochClock = (this.epochClock = new EpochClock(env, streams, calibrator));
    this.actor = epochClock.actor;
    const shortOfCpu = () => this.shortOfCpu;
    this.session = new CallSession(env, streams, { self, answerOffer, audience, epochClock, shortOfCpu });
    const handoffs = { video: streams.videoHandoffs$, audio: streams.audioHandoffs$ };
    this.probe = new Probe(env, { self, calibrator, handoffs, accept: (link) => this.session.accept(link) });
    this.handlers = {
      ...calibrator.handlers,
      version: () => describeVersions(this.session.call?.hello.peer, self),
      'output-delay-probe': (request, way) => this.probe.run(request, way),
      'probe-cancel': () => this.probe.cancel(),
      clock: () => ({ unix_us: unixUs(env.clock) }),
    };
    this.processor = new ProcessorWatch({ ...env, stage: 'epoch-clock' });
    // The client must hear of a stall before it judges the link by the acknowledgements that were held up.
    this.processor.actor.on('changed', () => this.tick());
    this.processor.actor.start();
    this.subscriptions.add(streams.healing$.subscribe(({ blindUs }) => (calibrator.blindUs = blindUs)));
    this.subscriptions.add(every(env.clock, PING_MS.call, () => this.tick()));
  }

  get companions() {
    const back = this.session.call?.udp.back;
    return [
      ...(back ? [back.actor, back.lane.budget.actor] : []),
      ...this.processor.companions,
      ...this.session.choice.companions,
    ];
  }

  facts() {
    const { session, epochClock, calibrator } = this;
    const { call } = session;
    return {
      ...epochClock.facts(),
      sessionId: session.actor.getSnapshot().context.sessionId,
      client: call?.hello.peer.name,
      clientTag: call?.tag,
      report: call?.report && { mode: call.report.mode, stages: call.report.stages },
      offsets: calibrator.offsets,
      probing: calibrator.held || (call?.hello.probe ?? false),
      path: session.path,
      shortOfCpu: endsShortOfCpu({ client: call?.report?.shortOfCpu, relay: this.shortOfCpu }),
      via: call && viaOf(epochClock.overUdp ? call.udp.connection : undefined, call.link),
      downlink: call?.udp.back?.status(),
      watchers: this.audience.watchers(),
    };
  }

  close(): void {
    this.subscriptions.unsubscribe();
    this.probe.cancel();
    this.processor.close();
    this.session.close();
    this.epochClock.close();
  }

  /** For the event loop or for the decoder. */
  private get shortOfCpu(): boolean {
    return this.processor.short || this.streams.decoding$.value.maxFps > 0;
  }

  /** The caller's, which calibration is stored under. A probe has none. */
  private get devices(): Devices | undefined {
    const { call } = this.session;
    const { camera, microphone } = call?.report ?? {};
    return camera && microphone && !call?.hello.probe
      ? { camera: deviceName(camera), microphone: deviceName(microphone) }
      : undefined;
  }

  private tick(): void {
    this.epochClock.tick(this.processor.short || this.session.call?.report?.shortOfCpu === true);
    this.session.tick();
  }
}
