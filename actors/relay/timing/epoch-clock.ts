import { DelayEstimator, LOW_LATENCY, USUAL, type Need } from '../../../machines/link/delay-estimator.js';
import { offsetAt, recentRoundTripUs, roundTrip } from '../../../machines/relay/clock-estimate.js';
import { epochClockMachine } from '../../../machines/relay/epoch-clock.js';
import type { BundleFacts } from '../../../machines/relay/epoch-clock-types.js';
import type { Playout } from '../../../model/paths/datagrams.js';
import { MAX_HEADROOM_US } from '../../../model/limits.js';
import type { Hello, Pong, Unreadable } from '../../../model/link.js';
import type { Bundle } from '../../../model/media.js';
import { decide } from '../../runtime/decide.js';
import { createStageActor, type StageEnv } from '../../runtime/stage.js';
import type { RelayStreams } from '../relay-edges.js';
import type { Calibrator } from './calibrator.js';
import { factsOf, findDefect } from './examine-bundle.js';
import { playBundle } from './play-bundle.js';

/** Gives each of a call's bundles its due time. It never waits on playout: sinks get media ahead of time. */
export class EpochClock {
  readonly actor;
  /** What a UDP receiver may ask, so that it repairs only what can still be played. */
  readonly playout: Playout = {
    soundDeadlineUs: (capturedUs) => {
      const dueUs = capturedUs + offsetAt(this.context.clock, this.env.clock.nowUs()) + this.delay.delayUs;
      return dueUs + this.calibrator.offsets.audioUs - this.audioLeadUs;
    },
    caller: () => {
      if (this.phase !== 'anchored') return undefined;
      const { clock, epoch } = this.context;
      const nowUs = this.env.clock.nowUs();
      return { epoch, nowUs: nowUs - offsetAt(clock, nowUs), roundTripUs: clock.roundTripUs };
    },
    delayUs: () => this.delay.delayUs,
    drop: (reason) => this.env.drops.add('packet', reason),
  };
  private pace = USUAL;
  private delay: DelayEstimator;

  constructor(
    private readonly env: StageEnv,
    private readonly streams: RelayStreams,
    private readonly calibrator: Calibrator,
  ) {
    const actor = (this.actor = createStageActor(epochClockMachine, undefined, env));
    this.delay = this.freshDelay();
    actor.on('ready', () => (this.delay = this.freshDelay()));
    actor.on('jump', () => this.delay.jump());
    actor.on('drop', ({ reason, detail }) => {
      env.drops.add('bundle', reason);
      env.log('debug', `Dropped a bundle: ${detail}.`, `bundle.${reason}.detail`);
    });
    actor.start();
  }

  /** The path of the newest media. */
  get overUdp(): boolean {
    return this.context.overUdp;
  }

  get recentRoundTripUs(): number {
    return recentRoundTripUs(this.context.clock);
  }

  facts() {
    const { reanchors, clock } = this.context;
    const { roundTripUs, drift } = clock;
    return { call: this.phase, reanchors, delayUs: this.delay.delayUs, roundTripUs, drift };
  }

  /** It replaces any call before. */
  begin({ lowLatency, sameClock }: Hello, reason: string): void {
    this.pace = lowLatency ? LOW_LATENCY : USUAL;
    this.actor.send({ type: 'CALL_BEGAN', reason });
    if (sameClock) this.actor.send({ type: 'SAME_CLOCK' });
  }

  end(reason: string): void {
    this.actor.send({ type: 'CALL_ENDED', reason });
  }

  /** `busy` says that either end is short of CPU. */
  tick(busy: boolean): void {
    this.delay.noteShortage(busy, this.env.clock.nowUs());
  }

  takePong({ relayUs, clientUs, epoch }: Pong, nowUs: number): void {
    this.actor.send({ type: 'PONG', trip: roundTrip(relayUs, clientUs, nowUs), epoch });
  }

  takeUnreadable(reason: Unreadable['reason']): void {
    const detail = reason === 'oversized' ? 'it holds too many fields' : 'it could not be read';
    this.actor.send({ type: 'DEFECT', reason, detail, nowUs: this.env.clock.nowUs() });
  }

  take(bundle: Bundle, nowUs: number): void {
    const { video, audio, padding } = bundle;
    if (padding?.length && !video && audio.length === 0) return;
    const defect = findDefect(bundle);
    if (defect) return this.actor.send({ type: 'DEFECT', ...defect, nowUs });
    const facts = factsOf(bundle, nowUs);
    let admitted: { newPath: boolean } | undefined;
    decide(
      this.actor,
      { type: 'BUNDLE', ...facts },
      {
        play: (order) => (admitted = order),
        drop: ({ reason }) => reason === 'stale' && this.countStale(bundle),
      },
    );
    // Only now, since the chart could not act on the delay's verdict while it was still answering.
    if (admitted) this.play(bundle, facts, admitted.newPath);
  }

  close(): void {
    this.actor.stop();
  }

  private get context() {
    return this.actor.getSnapshot().context;
  }

  /** Undefined without a call. */
  private get phase(): 'syncing' | 'anchored' | undefined {
    const { value } = this.actor.getSnapshot();
    if (value === 'vacant') return undefined;
    return value.owned === 'syncing' ? 'syncing' : 'anchored';
  }

  private get audioLeadUs(): number {
    return this.streams.audioDemand$.value.leadUs;
  }

  private get leastNeedUs(): number {
    return this.context.clock.roundTripUs / 2 + this.pace.bundlingUs + this.audioLeadUs;
  }

  private freshDelay(): DelayEstimator {
    return new DelayEstimator(this.pace, this.leastNeedUs, (verdict) => this.actor.send(verdict));
  }

  private play(bundle: Bundle, { nowUs, videoUs, audioUs, lastUs }: BundleFacts, newPath: boolean): void {
    const { delay, streams, calibrator } = this;
    const offsetUs = offsetAt(this.context.clock, nowUs);
    const ageUs = (stampUs: number): number => nowUs - stampUs - offsetUs;
    const decodingUs = bundle.video?.codec ? streams.decoding$.value.leadUs : 0;
    const need: Need = {
      leastUs: this.leastNeedUs + Math.min(bundle.headroomUs ?? 0, MAX_HEADROOM_US),
      soundUs: audioUs === undefined ? undefined : ageUs(audioUs) + this.audioLeadUs,
      repaired: bundle.repaired,
      frameUs: videoUs === undefined ? undefined : ageUs(videoUs) + decodingUs,
      decodingUs,
    };
    // Sound that waited for the change of path says nothing about the new one, so only the newest media counts.
    if (newPath) delay.restart(Math.max(need.leastUs, need.frameUs ?? 0, ageUs(lastUs) + this.audioLeadUs));
    else delay.take(need, streams.quiet$.value, nowUs);
    playBundle(
      bundle,
      { offsetUs, delayUs: delay.delayUs, offsets: calibrator.offsets },
      streams,
      this.env.clock,
    );
  }

  private countStale({ video, audio }: Bundle): void {
    this.env.drops.add('video', 'stale', video ? 1 : 0);
    this.env.drops.add('audio', 'stale', audio.length);
  }
}
