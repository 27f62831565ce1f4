import { merge, pairwise, Subject, Subscription } from 'rxjs';
import type { CalibrationStorage } from '../../../config/stores/calibration-store.js';
import { clientTag } from '../../../config/client-tag.js';
import type { Handlers } from '../../../config/commands/commands.js';
import { deviceName } from '../../../config/secrets.js';
import { recentRoundTripUs, roundTrip } from '../../../machines/relay/clock-estimate.js';
import { epochClockMachine } from '../../../machines/relay/epoch-clock.js';
import { FrameTransit } from '../../../machines/relay/frame-transit.js';
import { changeDetector } from '../../../model/basics/change-detector.js';
import { every, unixUs } from '../../../model/clock.js';
import type { AnswerOffer } from '../../../model/datagrams.js';
import { incompatibility, PROTOCOL_VERSION } from '../../../model/link.js';
import type { ClientMessage, ClientReport, Demand, Hello, LinkToClient, Peer } from '../../../model/link.js';
import type { Identity, Unreadable } from '../../../model/link.js';
import { formatMode, type Bundle } from '../../../model/media.js';
import type { Offsets } from '../../../model/offsets.js';
import type { SeatToClient } from '../../../model/seat.js';
import type { Transition } from '../../../model/stages.js';
import { decide } from '../../runtime/decide.js';
import { pathStatus, viaOf } from '../../link/path-status.js';
import { endsShortOfCpu, ProcessorWatch } from '../../link/processor-watch.js';
import { createStageActor, type StageEnv } from '../../runtime/stage.js';
import { describeVersions } from '../../runtime/versions.js';
import { WatcherLog } from '../../runtime/watcher-log.js';
import type { Audience } from '../session/audience.js';
import { Calibrator, type Devices } from './calibrator.js';
import { CallerChoice } from '../session/caller-choice.js';
import { CallerUdp } from '../session/caller-udp.js';
import { factsOf, findDefect } from './examine-bundle.js';
import { busyWith, callerId, callerOf, refuse } from '../session/greeting.js';
import { playBundle } from './play-bundle.js';
import type { Probe, ProbeClass } from './probe-port.js';
import type { RelayStreams } from '../relay-edges.js';
import type { ReturnPath } from '../seat/return-path.js';
import { udpPlayout } from '../session/udp-playout.js';

const PING_MS = 250;
const HELLO_MS = 5000;

export interface EpochClockOptions {
  self: Peer;
  offsets: Offsets;
  calibration: CalibrationStorage;
  Probe: ProbeClass;
  /** Without it, media comes only by the callers' streams. */
  answerOffer?: AnswerOffer | undefined;
}

interface Owner {
  link: LinkToClient;
  /** A second stream for bundles, which the client may drop at any time. */
  bulk?: LinkToClient;
  udp: CallerUdp;
  peer: Peer;
  tag: string;
  probe: boolean;
  saidGoodbye: boolean;
  report?: ClientReport;
  watchersChanged: (watchers: unknown) => boolean;
}

/** Reads clients' streams, and closes them. It never waits on playout: sinks get media ahead of time. */
export class EpochClockStage {
  readonly actor;
  readonly handlers: Partial<Handlers<'relay'>>;
  readonly callerTransitions$ = new Subject<Transition>();
  /** Streams of the seat that come by the owner's UDP connection, with the owner's identity. */
  readonly seats$ = new Subject<SeatToClient>();
  private readonly calibrator: Calibrator;
  private readonly probe: Probe;
  private readonly processor: ProcessorWatch;
  private readonly choice: CallerChoice;
  private readonly watcherLog: WatcherLog;

  private owner: Owner | undefined;
  /** The name under which the host's mode is calibrated. Each bundle asks for it. */
  private calibratedMode = '';
  private readonly transit = new FrameTransit();
  private readonly subscriptions = new Subscription();

  constructor(
    private readonly env: StageEnv,
    private readonly streams: RelayStreams,
    private readonly options: EpochClockOptions,
    private readonly audience: Audience,
  ) {
    this.watcherLog = new WatcherLog(env, 'Nobody watches, records or types any more.');
    this.subscriptions.add(
      streams.videoDemand$.subscribe(({ profile, mode }) => {
        this.calibratedMode = [profile ?? [], formatMode(mode)].flat().join(':');
      }),
    );
    this.calibrator = new Calibrator(env.clock, {
      storage: options.calibration,
      configured: options.offsets,
      mode: () => this.calibratedMode,
      devices: () => this.devices,
    });
    const { self } = options;
    const handoffs = { video: streams.videoHandoffs$, audio: streams.audioHandoffs$ };
    this.probe = new options.Probe(env, {
      self,
      calibrator: this.calibrator,
      handoffs,
      accept: (link) => this.accept(link),
    });
    this.handlers = {
      ...this.calibrator.handlers,
      version: () => describeVersions(this.owner?.peer, self),
      'output-delay-probe': (request, way) => this.probe.run(request, way),
      'probe-cancel': () => this.probe.cancel(),
      clock: () => ({ unix_us: unixUs(env.clock) }),
    };
    const actor = (this.actor = createStageActor(epochClockMachine, undefined, env));
    actor.on('release', () => this.release());
    actor.on('ping', () => this.ping());
    actor.on('ready', () => {
      this.transit.forget();
      this.owner?.link.send({ type: 'ready' });
    });
    actor.on('drop', ({ reason }) => env.drops.add('bundle', reason));
    actor.start();
    this.choice = new CallerChoice(env, streams);
    this.processor = new ProcessorWatch({ ...env, stage: epochClockMachine.id });
    // The client must hear of a stall before it judges the link by the acknowledgements that were held up.
    this.processor.actor.on('changed', () => this.tick());
    this.processor.actor.start();
    for (const subscription of [
      streams.audioDemand$.subscribe(({ leadUs: us }) => actor.send({ type: 'AUDIO_LEAD', us })),
      streams.quiet$.subscribe((us) => actor.send({ type: 'QUIET', us })),
      merge(streams.videoDemand$, streams.audioDemand$).subscribe(() => this.announceDemand()),
      streams.decoding$.pipe(pairwise()).subscribe(([before, { keyRequests, maxFps }]) => {
        const keyFrame = keyRequests !== before.keyRequests;
        if (keyFrame) this.owner?.udp.receiver?.requestKeyFrame?.();
        if (keyFrame || maxFps !== before.maxFps)
          this.owner?.link.send({ type: 'feedback', keyFrame, maxFps });
      }),
      streams.healing$.subscribe(({ blindUs }) => (this.calibrator.blindUs = blindUs)),
      every(env.clock, PING_MS, () => this.tick()),
    ]) {
      this.subscriptions.add(subscription);
    }
  }

  get companions() {
    const back = this.owner?.udp.back;
    return [
      ...(back ? [back.actor, back.budget.actor] : []),
      ...this.processor.companions,
      ...this.choice.companions,
    ];
  }

  /** The way back to a client, if it owns the call. */
  returnPathTo(identity: Identity | undefined, clientId: string): ReturnPath | undefined {
    const owns = this.actor.getSnapshot().context.owner?.clientId === callerId(identity, clientId);
    return owns ? this.owner?.udp.back : undefined;
  }

  facts() {
    const { owner, calibrator } = this;
    const { value, context } = this.actor.getSnapshot();
    const { sessionId, reanchors, clock, delay } = context;
    return {
      call:
        value === 'vacant'
          ? undefined
          : value.owned === 'syncing'
            ? ('syncing' as const)
            : ('anchored' as const),
      client: owner?.peer.name,
      clientTag: owner?.tag,
      report: owner?.report && { mode: owner.report.mode, stages: owner.report.stages },
      offsets: calibrator.offsets,
      probing: calibrator.held || (owner?.probe ?? false),
      sessionId,
      reanchors,
      delayUs: delay.delayUs,
      roundTripUs: clock.roundTripUs,
      drift: clock.drift,
      path: this.path,
      shortOfCpu: endsShortOfCpu({ client: owner?.report?.shortOfCpu, relay: this.short }),
      via: owner && viaOf(context.overUdp ? owner.udp.connection : undefined, owner.link),
      wayBack: owner?.udp.back?.status(),
      watchers: this.audience.watchers(),
    };
  }

  accept(link: LinkToClient): void {
    const { clock } = this.env;
    let greeted = false;
    const timer = clock.setTimeout(() => link.abort(), HELLO_MS);
    const ended = (): void => {
      clock.clearTimeout(timer);
      if (link === this.owner?.link) this.hangUp("The client's connection was lost.");
      link.close();
    };
    link.incoming$.subscribe({
      next: (message) => {
        if (link === this.owner?.link || link === this.owner?.bulk) return this.receive(message);
        if (greeted) return;
        greeted = true;
        clock.clearTimeout(timer);
        if (message.type === 'hello') this.greet(link, message);
        else refuse(link, { code: 'incompatible', detail: 'A call must begin with Hello.' });
      },
      error: ended,
      complete: ended,
    });
  }

  close(): void {
    this.subscriptions.unsubscribe();
    this.probe.cancel();
    this.processor.close();
    this.hangUp('The relay is stopping.');
    this.actor.stop();
    this.choice.actor.stop();
  }

  private get path() {
    const { overUdp } = this.actor.getSnapshot().context;
    return this.owner && pathStatus(overUdp ? this.owner.udp.receiver?.figures() : undefined);
  }

  /** Of CPU, for the event loop or for the decoder. */
  private get short(): boolean {
    return this.processor.short || this.streams.decoding$.value.maxFps > 0;
  }

  private get demand(): Demand {
    const { mode, watching } = this.streams.videoDemand$.value;
    return { mode, watching, listening: this.streams.audioDemand$.value.listening };
  }

  private get devices(): Devices | undefined {
    const { camera, microphone } = this.owner?.report ?? {};
    return camera && microphone && !this.owner?.probe
      ? { camera: deviceName(camera), microphone: deviceName(microphone) }
      : undefined;
  }

  /** Tells the client what the host now wants. */
  private announceDemand(): void {
    this.owner?.link.send({ type: 'demand', ...this.demand });
  }

  private announceWatchers(): void {
    const { owner, audience } = this;
    this.watcherLog.note(audience.watchers());
    if (!owner) return;
    const watchers = audience.watchers(this.actor.getSnapshot().context.owner?.clientId);
    if (owner.watchersChanged(watchers)) owner.link.send({ type: 'watchers', watchers });
  }

  private hangUp(reason: string): void {
    if (this.owner) this.actor.send({ type: 'HUNG_UP', reason });
  }

  private greet(link: LinkToClient, hello: Hello): void {
    const caller = callerOf(link, hello);
    const peer = { ...hello.peer, name: caller.name };
    const detail = incompatibility(peer.protocolVersion, PROTOCOL_VERSION);
    if (detail) return refuse(link, { code: 'incompatible', detail });
    if (hello.secondStream) return this.admitBulk(link, caller.clientId, caller.attempt);
    const event = { type: 'HELLO', caller, nowUs: this.env.clock.nowUs() } as const;
    decide(this.actor, event, {
      admit: ({ takenOver }) => this.admit(link, peer, hello, takenOver),
      refuse: ({ owner }) => refuse(link, busyWith(owner)),
    });
  }

  private admit(link: LinkToClient, peer: Peer, hello: Hello, takenOver: boolean): void {
    const { owner } = this;
    this.owner = {
      link,
      udp: this.udpFor(link),
      peer,
      tag: clientTag(hello.clientId),
      probe: hello.probe ?? false,
      saidGoodbye: false,
      watchersChanged: changeDetector(),
    };
    owner?.udp.close();
    owner?.bulk?.abort();
    if (owner && takenOver)
      refuse(owner.link, { code: 'taken-over', detail: `${peer.name} took the call over.` });
    else owner?.link.abort();
    this.streams.video$.next('flush');
    this.streams.audio$.next('flush');
    this.streams.call$.next({ type: 'began' });
    this.choice.actor.send({ type: 'NEW_CALL' });
    link.send({ type: 'welcome', peer: this.options.self, mode: this.demand.mode });
    this.announceDemand();
    this.announceWatchers();
  }

  private admitBulk(link: LinkToClient, clientId: string, attempt: number): void {
    const { owner } = this;
    const caller = this.actor.getSnapshot().context.owner;
    if (!owner || caller?.clientId !== clientId || caller.attempt !== attempt)
      return refuse(link, { code: 'busy', detail: "Only the call's owner may open a second stream." });
    owner.bulk?.abort();
    owner.bulk = link;
    link.send({ type: 'welcome', peer: this.options.self, mode: this.demand.mode });
  }

  private udpFor(link: LinkToClient): CallerUdp {
    const { env } = this;
    return new CallerUdp(env, {
      answerOffer: this.options.answerOffer,
      playout: udpPlayout(env, this.actor, this.calibrator),
      reply: (answer) => link.send(answer),
      deliver: (bundle) => this.take(bundle, env.clock.nowUs()),
      acceptSeat: (seat) => this.seats$.next({ ...seat, identity: link.identity }),
    });
  }

  private release(): void {
    const { owner } = this;
    if (!owner) return;
    this.owner = undefined;
    owner.udp.close();
    owner.bulk?.abort();
    owner.link.close();
    this.choice.actor.send({ type: 'NEW_CALL' });
    if (owner.saidGoodbye) this.streams.cameraOff$.next(this.env.clock.nowUs());
    this.streams.call$.next({ type: 'ended', lost: !owner.saidGoodbye });
  }

  private tick(): void {
    const busy = this.processor.short || this.owner?.report?.shortOfCpu === true;
    this.actor.send({ type: 'TICK', nowUs: this.env.clock.nowUs(), busy });
    this.announceWatchers();
  }

  private ping(): void {
    const { health, reason, played } = this.streams.healing$.value;
    const roundTripUs = recentRoundTripUs(this.actor.getSnapshot().context.clock);
    this.owner?.link.send({
      type: 'ping',
      relayUs: this.env.clock.nowUs(),
      roundTripUs,
      health,
      detail: reason,
      shortOfCpu: this.short,
      reception: played && { ...played, loss_percent: this.path?.loss_percent ?? null },
    });
  }

  private receive(message: ClientMessage | Unreadable): void {
    const nowUs = this.env.clock.nowUs();
    switch (message.type) {
      case 'bundle':
        return this.take(message.bundle, nowUs);
      case 'pong': {
        const trip = roundTrip(message.relayUs, message.clientUs, nowUs);
        const { owner } = this;
        if (owner)
          owner.report = {
            ...message.report,
            stages:
              Object.keys(message.report.stages).length > 0
                ? message.report.stages
                : (owner.report?.stages ?? {}),
          };
        this.choice.follow('REPORTED', message.report);
        for (const transition of message.report.transitions) this.callerTransitions$.next(transition);
        this.streams.call$.next({ type: 'report', report: message.report });
        return this.actor.send({ type: 'PONG', trip, epoch: message.epoch });
      }
      case 'choice':
        return this.choice.follow('TOLD', message);
      case 'offer':
        return void this.owner?.udp.take(message);
      case 'goodbye':
        if (this.owner) this.owner.saidGoodbye = true;
        return this.hangUp('The client hung up.');
      default: {
        const reason = message.type === 'unreadable' ? message.reason : 'malformed';
        const detail = reason === 'oversized' ? 'it holds too many fields' : 'it could not be read';
        return this.actor.send({ type: 'DEFECT', reason, detail, nowUs });
      }
    }
  }

  private take(sent: Bundle, nowUs: number): void {
    const { seq, quiet, padding, overUdp } = sent;
    if (!quiet && !overUdp) this.owner?.link.send({ type: 'ack', seq });
    const bundle = this.choice.allowed(sent);
    if (!bundle) return;
    const { video, audio } = bundle;
    if (padding?.length && !video && audio.length === 0) return;
    const defect = findDefect(bundle);
    if (defect) return this.actor.send({ type: 'DEFECT', ...defect, nowUs });
    const { transit } = this;
    const { context } = this.actor.getSnapshot();
    if (overUdp && !context.overUdp) transit.forget();
    if (overUdp && video) transit.add(video.capturedUs, nowUs, context.clock.roundTripUs);
    const times = { decodingUs: this.streams.decoding$.value.leadUs, transitUs: transit.allowanceUs };
    const event = { type: 'BUNDLE', ...factsOf(bundle, times, nowUs) } as const;
    decide(this.actor, event, {
      play: ({ offsetUs, delayUs }) =>
        playBundle(
          bundle,
          { offsetUs, delayUs, offsets: this.calibrator.offsets },
          this.streams,
          this.env.clock,
        ),
      drop: ({ reason }) => reason === 'stale' && this.countStale(bundle),
    });
  }

  private countStale({ video, audio }: Bundle): void {
    this.env.drops.add('video', 'stale', video ? 1 : 0);
    this.env.drops.add('audio', 'stale', audio.length);
  }
}
