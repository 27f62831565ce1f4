import { Subscription } from 'rxjs';
import { waitFor } from 'xstate';
import type { Handlers } from '../../../config/commands/commands.js';
import type { Sink } from '../../../machines/playout/sink-lifecycle.js';
import type { Evidence, SinkEvidence } from '../../../machines/relay/diagnosis.js';
import { healerMachine } from '../../../machines/relay/healer.js';
import { every } from '../../../model/clock.js';
import { isTrouble } from '../../../model/drops.js';
import { FarcamError, messageOf } from '../../../model/errors.js';
import type { ClientReport } from '../../../model/link.js';
import { request } from '../../runtime/decide.js';
import type { Drop } from '../../runtime/drop-counter.js';
import { createStageActor, type StageEnv } from '../../runtime/stage.js';
import type { Recordings } from '../recording/recordings.js';
import type { CallEvent, RelayStreams } from '../relay-edges.js';
import { SyncTelemetry } from './sync-telemetry.js';
import { upstreamSync, type Supervised } from './upstream-sync.js';

const EVIDENCE_MS = 250;
/** Sound that was played this recently counts as playing. */
const SOUNDING_US = 500_000;
const RECENT_DROP_US = 2_000_000;
const REPLUGGED = 'The gadget was unplugged and plugged in again.';

export interface HealerOptions {
  blindHeal?: boolean;
  /** Unbinds and binds the USB gadget, if there is one. */
  replug?: (() => Promise<void>) | undefined;
  recordings?: Recordings | undefined;
}

/** Gathers evidence from the other relay stages, and carries out the restarts that its machine decides on. */
export class HealerStage {
  readonly actor;
  readonly handlers: Partial<Handlers<'relay'>>;
  private readonly telemetry: SyncTelemetry;
  private call: { lost: boolean; sinceUs: number };
  private report: ClientReport | undefined;
  private clientDrop: Drop | undefined;
  private expectedSinceUs: Partial<Record<Sink, number>> = {};
  private playedUs: Partial<Record<Sink, number>> = {};
  private readonly runningUs: Record<Sink, number>;
  private readonly subscriptions = new Subscription();

  constructor(
    private readonly env: StageEnv,
    private readonly streams: RelayStreams,
    private readonly options: HealerOptions,
    private readonly supervised: () => Supervised,
  ) {
    const { clock } = env;
    const { recordings } = options;
    const telemetry = (this.telemetry = new SyncTelemetry(clock));
    this.call = { lost: false, sinceUs: clock.nowUs() };
    this.runningUs = { uvc: clock.nowUs(), uac: clock.nowUs() };
    const actor = (this.actor = createStageActor(
      healerMachine,
      { healsBlindly: options.blindHeal ?? false },
      env,
    ));
    actor.on('restart', ({ sink, reason }) => streams.restart$.next({ sink, reason }));
    actor.on('replug', () => {
      const done = (reason: string) => actor.send({ type: 'REPLUGGED', reason, nowUs: clock.nowUs() });
      options.replug?.().then(
        () => done(REPLUGGED),
        (error) => done(messageOf(error)),
      );
    });
    actor.start();
    this.handlers = {
      ...recordings?.handlers,
      'upstream-sync': () => upstreamSync(supervised(), telemetry, actor.getSnapshot()),
      'recover-uvc': () => this.recover('uvc'),
      'recover-uac': () => this.recover('uac'),
      'recover-usb': () => this.recover('usb'),
      'reset-usb': () => this.reset(),
    };
    for (const subscription of [
      streams.call$.subscribe((event) => this.follow(event)),
      streams.videoHandoffs$.subscribe((handoff) => {
        if (handoff.live) this.playedUs.uvc = clock.nowUs();
        telemetry.videoHandedOver(handoff);
        recordings?.take('video', handoff);
      }),
      streams.audioHandoffs$.subscribe((handoff) => {
        if (handoff.live) this.playedUs.uac = clock.nowUs();
        telemetry.audioHandedOver(handoff);
        recordings?.take('audio', handoff);
      }),
      streams.hostFrames$.subscribe((frame) => recordings?.takeFeed(frame)),
      streams.pointer$.subscribe(({ atUs, ...place }) => recordings?.note('cursor', place, atUs)),
      every(clock, EVIDENCE_MS, () => {
        const feed = recordings?.feed;
        if (feed !== Object.keys(streams.recordingLeases$.value)[0])
          streams.recordingLeases$.next(feed ? { [feed]: 1 } : {});
        this.examine();
        recordings?.note('timing', { health: actor.getSnapshot().value.health, ...telemetry.headline() });
      }),
    ]) {
      this.subscriptions.add(subscription);
    }
  }

  facts() {
    const { value, context } = this.actor.getSnapshot();
    const { recordings } = this.options;
    return {
      lastRecording: recordings?.lastStarted,
      status: {
        health: value.health,
        detail: context.detail,
        ...this.telemetry.headline(),
        recording: recordings?.current ?? null,
        recording_failure: recordings?.failure ?? null,
      },
    };
  }

  close(): void {
    this.subscriptions.unsubscribe();
    this.actor.stop();
  }

  /** Restarts one sink or both, or throws the reason why not. */
  private recover(what: Sink | 'usb'): { detail: string } {
    request(this.actor, { type: `${what}.recover`, nowUs: this.env.clock.nowUs() });
    this.examine();
    return { detail: what === 'usb' ? 'Both sinks are restarting.' : `The ${what} sink is restarting.` };
  }

  /** Resolves when the gadget is bound again. */
  private async reset(): Promise<{ detail: string }> {
    if (!this.options.replug) throw new FarcamError('This relay has no USB gadget to reset.');
    request(this.actor, { type: 'usb.reset', nowUs: this.env.clock.nowUs() });
    await waitFor(this.actor, ({ value }) => value.usb !== 'resetting');
    const { reason } = this.actor.getSnapshot().context;
    if (reason !== REPLUGGED) throw new FarcamError(reason);
    return { detail: 'The host saw the device replugged.' };
  }

  private follow(event: CallEvent): void {
    const nowUs = this.env.clock.nowUs();
    this.telemetry.follow(event);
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
    const { actor } = this;
    const nowUs = this.env.clock.nowUs();
    const supervised = this.supervised();
    const { epoch, latestDrop } = supervised;
    const evidence: Evidence = {
      call: !epoch ? 'unknown' : (epoch.call ?? (this.call.lost ? 'lost' : 'none')),
      callForUs: nowUs - this.call.sinceUs,
      delayUs: epoch?.delayUs ?? 0,
      maxFps: supervised.uvc?.maxFps ?? 0,
      recentDrop: [latestDrop, this.clientDrop].find((drop) => drop && nowUs - drop.atUs < RECENT_DROP_US)
        ?.key,
      uvc: this.sinkEvidence('uvc', supervised, nowUs),
      uac: this.sinkEvidence('uac', supervised, nowUs),
    };
    actor.send({ type: 'EVIDENCE', evidence, nowUs });
    this.options.recordings?.followCall(epoch?.call !== undefined);
    if (this.options.blindHeal && epoch?.call === 'anchored') {
      actor.send({ type: 'TIMING', timing: this.telemetry.evidence(), probing: epoch.probing, nowUs });
    }
    const { value, context } = actor.getSnapshot();
    const played = {
      ...this.telemetry.headline(),
      sound: nowUs - (this.playedUs.uac ?? -Infinity) < SOUNDING_US,
    };
    const { detail: reason, blindUs } = context;
    this.streams.healing$.next({ health: value.health, reason, blindUs, played });
  }

  private sinkEvidence(sink: Sink, { epoch, [sink]: facts }: Supervised, nowUs: number): SinkEvidence {
    const sinceUs = this.expectedSinceUs[sink];
    const playedUs = this.playedUs[sink];
    if (facts) this.runningUs[sink] = nowUs;
    const absent = {
      trouble: `The ${sink}-sink stage is not running.`,
      progressAgoUs: nowUs - this.runningUs[sink],
      unread: false,
    };
    return {
      ...(facts?.evidence ?? absent),
      expected: sinceUs !== undefined,
      expectedForUs:
        nowUs - (sinceUs ?? nowUs) - (epoch?.offsets[sink === 'uvc' ? 'videoUs' : 'audioUs'] ?? 0),
      playedAgoUs: playedUs === undefined ? undefined : nowUs - playedUs,
    };
  }
}
