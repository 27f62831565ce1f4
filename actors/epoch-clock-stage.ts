import { Subject } from 'rxjs';
import { recentRoundTripUs, roundTrip } from '../machines/clock-estimate.js';
import type { Diagnosis } from '../machines/diagnosis.js';
import { epochClockMachine } from '../machines/epoch-clock.js';
import { every } from '../model/clock.js';
import { MAX_AGE_US } from '../model/limits.js';
import { PROBE, PROTOCOL_VERSION } from '../model/link.js';
import type { ClientMessage, ClientReport, Demand, Hello, LinkToClient, Peer } from '../model/link.js';
import type { RefusalCode, Unreadable } from '../model/link.js';
import { formatMode, type Bundle, type Packet, type Scheduled } from '../model/media.js';
import type { Offsets } from '../model/offsets.js';
import type { CalibrationStorage } from '../config/calibration-store.js';
import { Calibrator, type Devices } from './calibrator.js';
import { factsOf, findDefect } from './examine-bundle.js';
import { createStageActor, type StageEnv } from './stage.js';

const PING_MS = 250;
const HELLO_MS = 5000;

/** For a sink: the next packet, or word that what it holds belongs to a call that is over. */
export type Playout = Scheduled | 'flush';

export type CallEvent =
  | { type: 'began'; sessionId: number }
  | { type: 'ended'; lost: boolean }
  | { type: 'report'; report: ClientReport }
  /** A bundle that will play. `offsetUs` takes its stamps to the relay's clock. */
  | { type: 'bundle'; bundle: Bundle; offsetUs: number };

export interface EpochClockOptions {
  self: Peer;
  demand: () => Demand;
  offsets: Offsets;
  calibration: CalibrationStorage;
  diagnosis: () => Diagnosis;
}

/** Reads clients' streams, and closes them. It never waits on playout: sinks get media ahead of time. */
export class EpochClockStage {
  readonly actor;
  readonly video$ = new Subject<Playout>();
  readonly audio$ = new Subject<Playout>();
  readonly events$ = new Subject<CallEvent>();
  readonly calibrator: Calibrator;

  private owner: { link: LinkToClient; peer: Peer; saidGoodbye: boolean } | undefined;
  /** What the machine is judging. */
  private candidate: { link: LinkToClient; peer: Peer } | undefined;
  private bundle: Bundle | undefined;
  private devices: Devices | undefined;
  private readonly stopTicking: () => void;

  constructor(
    private readonly env: StageEnv,
    private readonly options: EpochClockOptions,
  ) {
    this.calibrator = new Calibrator(env.clock, {
      storage: options.calibration,
      configured: options.offsets,
      mode: () => formatMode(options.demand().mode),
      devices: () => (this.owner && !this.owner.peer.capabilities.includes(PROBE) ? this.devices : undefined),
    });
    const actor = (this.actor = createStageActor(epochClockMachine, undefined, env));
    actor.on('admit', ({ takenOver }) => this.admit(takenOver));
    actor.on('refuse', ({ detail }) => this.candidate && refuse(this.candidate.link, 'busy', detail));
    actor.on('release', () => this.release());
    actor.on('ping', () => this.ping());
    actor.on('ready', () => this.owner?.link.send({ type: 'ready' }));
    actor.on('play', ({ offsetUs, delayUs }) => this.play(offsetUs, delayUs));
    actor.on('drop', ({ reason }) => this.countDrop(reason));
    actor.start();
    this.stopTicking = every(env.clock, PING_MS, () =>
      actor.send({ type: 'TICK', nowUs: env.clock.nowUs() }),
    );
  }

  get client(): Peer | undefined {
    return this.owner?.peer;
  }

  get probing(): boolean {
    return this.calibrator.held || (this.client?.capabilities.includes(PROBE) ?? false);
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
        if (link === this.owner?.link) return this.receive(message);
        if (greeted) return;
        greeted = true;
        clock.clearTimeout(timer);
        if (message.type === 'hello') this.greet(link, message);
        else refuse(link, 'incompatible', 'A call must begin with Hello.');
      },
      error: ended,
      complete: ended,
    });
  }

  /** Tells the client what the host now wants. For an older client, the sink converts instead. */
  announceDemand(): void {
    const { owner } = this;
    if (owner?.peer.capabilities.includes('host-demand'))
      owner.link.send({ type: 'demand', ...this.options.demand() });
  }

  close(): void {
    this.stopTicking();
    this.hangUp('The relay is stopping.');
    this.actor.stop();
  }

  private hangUp(reason: string): void {
    if (this.owner) this.actor.send({ type: 'HUNG_UP', reason });
  }

  private greet(link: LinkToClient, { peer, clientId, attempt, takeOver }: Hello): void {
    if (peer.protocolVersion !== PROTOCOL_VERSION) {
      const older = peer.protocolVersion < PROTOCOL_VERSION ? 'client' : 'relay';
      const detail = `The client speaks protocol ${peer.protocolVersion} and the relay ${PROTOCOL_VERSION}.`;
      return refuse(link, 'incompatible', `${detail} Upgrade the ${older}.`);
    }
    this.candidate = { link, peer };
    const caller = { clientId, name: peer.name, attempt, takeOver };
    this.actor.send({ type: 'HELLO', caller, nowUs: this.env.clock.nowUs() });
    this.candidate = undefined;
  }

  private admit(takenOver: boolean): void {
    const { owner, candidate } = this;
    if (!candidate) return;
    this.owner = { ...candidate, saidGoodbye: false };
    if (owner && takenOver) refuse(owner.link, 'taken-over', `${candidate.peer.name} took the call over.`);
    else owner?.link.abort();
    this.devices = undefined;
    this.video$.next('flush');
    this.audio$.next('flush');
    this.events$.next({ type: 'began', sessionId: this.actor.getSnapshot().context.sessionId });
    candidate.link.send({ type: 'welcome', peer: this.options.self, mode: this.options.demand().mode });
    this.announceDemand();
  }

  private release(): void {
    const { owner } = this;
    if (!owner) return;
    this.owner = undefined;
    owner.link.close();
    this.events$.next({ type: 'ended', lost: !owner.saidGoodbye });
  }

  private ping(): void {
    const { health, reason } = this.options.diagnosis();
    const roundTripUs = recentRoundTripUs(this.actor.getSnapshot().context.clock);
    this.owner?.link.send({
      type: 'ping',
      relayUs: this.env.clock.nowUs(),
      roundTripUs,
      health,
      detail: reason,
    });
  }

  private receive(message: ClientMessage | Unreadable): void {
    const nowUs = this.env.clock.nowUs();
    switch (message.type) {
      case 'bundle': {
        const bundle = (this.bundle = message.bundle);
        const defect = findDefect(bundle);
        this.owner?.link.send({ type: 'ack', seq: bundle.seq });
        this.actor.send(
          defect ? { type: 'DEFECT', ...defect, nowUs } : { type: 'BUNDLE', ...factsOf(bundle, nowUs) },
        );
        this.bundle = undefined;
        return;
      }
      case 'pong': {
        const trip = roundTrip(message.relayUs, message.clientUs, nowUs);
        const { camera, microphone } = message.report;
        this.devices = camera && microphone ? { camera, microphone } : undefined;
        this.events$.next({ type: 'report', report: message.report });
        return this.actor.send({ type: 'PONG', trip, epoch: message.epoch });
      }
      case 'goodbye':
        if (this.owner) this.owner.saidGoodbye = true;
        return this.hangUp('The client hung up.');
      default:
        return this.actor.send({
          type: 'DEFECT',
          reason: 'malformed',
          detail: 'it could not be read',
          nowUs,
        });
    }
  }

  private play(offsetUs: number, delayUs: number): void {
    const { bundle } = this;
    const { offsets } = this.calibrator;
    if (!bundle) return;
    const schedule = ({ data, capturedUs: stampUs }: Packet, calibrationUs: number): Scheduled => {
      const capturedUs = stampUs + offsetUs;
      const baseUs = capturedUs + calibrationUs;
      return { data, capturedUs, dueUs: baseUs + delayUs, expiresUs: baseUs + MAX_AGE_US };
    };
    this.events$.next({ type: 'bundle', bundle, offsetUs });
    for (const packet of bundle.audio) this.audio$.next(schedule(packet, offsets.audioUs));
    if (bundle.video) this.video$.next(schedule(bundle.video, offsets.videoUs));
  }

  private countDrop(reason: string): void {
    const { drops } = this.env;
    drops.add('bundle', reason);
    if (reason !== 'stale' || !this.bundle) return;
    drops.add('video', reason, this.bundle.video ? 1 : 0);
    drops.add('audio', reason, this.bundle.audio.length);
  }
}

function refuse(link: LinkToClient, code: RefusalCode, detail: string): void {
  link.send({ type: 'refusal', code, detail });
  link.close();
}
