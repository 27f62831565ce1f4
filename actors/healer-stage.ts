import { Subscription } from 'rxjs';
import { waitFor } from 'xstate';
import type { Diagnosis, Evidence, Sink, SinkEvidence } from '../machines/diagnosis.js';
import { healerMachine } from '../machines/healer.js';
import { every } from '../model/clock.js';
import { FarcamError, messageOf } from '../model/errors.js';
import type { ClientReport } from '../model/link.js';
import { isTrouble } from './drop-counter.js';
import type { CallEvent, EpochClockStage } from './epoch-clock-stage.js';
import { createStageActor, type StageEnv } from './stage.js';
import type { UacSinkStage } from './uac-sink-stage.js';
import type { UvcSinkStage } from './uvc-sink-stage.js';
import type { SyncTelemetry } from './sync-telemetry.js';

const EVIDENCE_MS = 250;
const RECENT_DROP_US = 2_000_000;
const REPLUGGED = 'The gadget was unplugged and plugged in again.';

export interface Supervised {
  epochClock: EpochClockStage;
  uvc: UvcSinkStage;
  uac: UacSinkStage;
  telemetry: SyncTelemetry;
  healsBlindly: boolean;
  /** Unbinds and binds the USB gadget, if there is one. */
  replug?: (() => Promise<void>) | undefined;
}

/** Gathers evidence from the other relay stages, and carries out the restarts that its machine decides on. */
export class HealerStage {
  readonly actor;
  private call = { lost: false, sinceUs: 0 };
  private report: ClientReport | undefined;
  private clientDrop: { key: string; atUs: number } | undefined;
  private expectedSinceUs: Partial<Record<Sink, number>> = {};
  private playedUs: Partial<Record<Sink, number>> = {};
  private readonly subscriptions = new Subscription();

  constructor(
    private readonly env: StageEnv,
    private readonly stages: Supervised,
  ) {
    const { clock } = env;
    this.actor = createStageActor(healerMachine, { healsBlindly: stages.healsBlindly }, env);
    this.actor.on('restart', ({ sink, reason }) => stages[sink].actor.send({ type: 'RESTART', reason }));
    this.actor.on('replug', () => {
      const done = (reason: string) => this.actor.send({ type: 'REPLUGGED', reason, nowUs: clock.nowUs() });
      stages.replug?.().then(
        () => done(REPLUGGED),
        (error) => done(messageOf(error)),
      );
    });
    this.actor.subscribe(({ context }) => (stages.epochClock.calibrator.blindUs = context.blindUs));
    this.actor.start();
    this.subscriptions.add(stages.epochClock.events$.subscribe((event) => this.follow(event)));
    for (const sink of ['uvc', 'uac'] as const) {
      this.subscriptions.add(
        stages[sink].handoffs$.subscribe(({ live }) => live && (this.playedUs[sink] = clock.nowUs())),
      );
    }
    this.subscriptions.add(every(clock, EVIDENCE_MS, () => this.examine()));
  }

  get diagnosis(): Diagnosis {
    const { value, context } = this.actor.getSnapshot();
    return { health: value.health, reason: context.detail };
  }

  /** Restarts one sink or both, or throws the reason why not. */
  recover(what: Sink | 'usb'): void {
    this.request(`${what}.recover`);
    this.examine();
  }

  /** Resolves when the gadget is bound again. */
  async reset(): Promise<void> {
    if (!this.stages.replug) throw new FarcamError('This relay has no USB gadget to reset.');
    this.request('usb.reset');
    await waitFor(this.actor, ({ value }) => value.usb !== 'resetting');
    const { reason } = this.actor.getSnapshot().context;
    if (reason !== REPLUGGED) throw new FarcamError(reason);
  }

  close(): void {
    this.subscriptions.unsubscribe();
    this.actor.stop();
  }

  private request(type: `${Sink | 'usb'}.recover` | 'usb.reset'): void {
    let refusal: string | undefined;
    const listener = this.actor.on('refuse', ({ reason }) => (refusal = reason));
    this.actor.send({ type, nowUs: this.env.clock.nowUs() });
    listener.unsubscribe();
    if (refusal !== undefined) throw new FarcamError(refusal);
  }

  private follow(event: CallEvent): void {
    const nowUs = this.env.clock.nowUs();
    if (event.type === 'began' || event.type === 'ended') {
      this.call = { lost: event.type === 'ended' && event.lost, sinceUs: nowUs };
      this.report = undefined;
      this.expectedSinceUs = {};
      this.playedUs = {};
      this.actor.send({ type: 'NEW_CALL', nowUs });
      this.examine();
    } else if (event.type === 'report') {
      const { report } = event;
      const before = this.report?.drops ?? report.drops;
      const key = Object.keys(report.drops).find(
        (each) => isTrouble(each) && report.drops[each] !== before[each],
      );
      if (key) this.clientDrop = { key: `${key} at the client`, atUs: nowUs };
      this.report = report;
      this.expectedSinceUs = {
        uvc: report.cameraOn ? (this.expectedSinceUs.uvc ?? nowUs) : undefined,
        uac: report.microphoneOn ? (this.expectedSinceUs.uac ?? nowUs) : undefined,
      };
    }
  }

  private examine(): void {
    const nowUs = this.env.clock.nowUs();
    const { epochClock } = this.stages;
    const { value, context } = epochClock.actor.getSnapshot();
    const vacant = this.call.lost ? 'lost' : 'none';
    const evidence: Evidence = {
      call: value === 'vacant' ? vacant : value.owned === 'syncing' ? 'syncing' : 'anchored',
      callForUs: nowUs - this.call.sinceUs,
      delayUs: context.delay.delayUs,
      recentDrop: [this.env.drops.latest, this.clientDrop].find(
        (drop) => drop && nowUs - drop.atUs < RECENT_DROP_US,
      )?.key,
      uvc: this.sinkEvidence('uvc', nowUs),
      uac: this.sinkEvidence('uac', nowUs),
    };
    this.actor.send({ type: 'EVIDENCE', evidence, nowUs });
    if (!this.stages.healsBlindly || evidence.call !== 'anchored') return;
    this.actor.send({
      type: 'TIMING',
      timing: this.stages.telemetry.evidence(),
      probing: epochClock.probing,
      nowUs,
    });
  }

  private sinkEvidence(sink: Sink, nowUs: number): SinkEvidence {
    const sinceUs = this.expectedSinceUs[sink];
    const playedUs = this.playedUs[sink];
    const { audioUs, videoUs } = this.stages.epochClock.calibrator.offsets;
    return {
      ...this.stages[sink].keeper.evidence(),
      expected: sinceUs !== undefined,
      expectedForUs: nowUs - (sinceUs ?? nowUs) - (sink === 'uvc' ? videoUs : audioUs),
      playedAgoUs: playedUs === undefined ? undefined : nowUs - playedUs,
    };
  }
}
