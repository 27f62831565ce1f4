import { Subscription } from 'rxjs';
import { offsetAt, recentRoundTripUs, roundTrip } from '../../../machines/relay/clock-estimate.js';
import { epochClockMachine } from '../../../machines/relay/epoch-clock.js';
import { FrameTransit } from '../../../machines/relay/frame-transit.js';
import type { Playout } from '../../../model/datagrams.js';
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
      const { clock, delay, audioLeadUs } = this.context;
      const dueUs = capturedUs + offsetAt(clock, this.env.clock.nowUs()) + delay.delayUs;
      return dueUs + this.calibrator.offsets.audioUs - audioLeadUs;
    },
    caller: () => {
      if (this.phase !== 'anchored') return undefined;
      const { clock, epoch } = this.context;
      const nowUs = this.env.clock.nowUs();
      return { epoch, nowUs: nowUs - offsetAt(clock, nowUs), roundTripUs: clock.roundTripUs };
    },
    delayUs: () => this.context.delay.delayUs,
    drop: (reason) => this.env.drops.add('packet', reason),
  };
  private readonly transit = new FrameTransit();
  private readonly subscriptions = new Subscription();

  constructor(
    private readonly env: StageEnv,
    private readonly streams: RelayStreams,
    private readonly calibrator: Calibrator,
  ) {
    const actor = (this.actor = createStageActor(epochClockMachine, undefined, env));
    actor.on('ready', () => this.transit.forget());
    actor.on('drop', ({ reason }) => env.drops.add('bundle', reason));
    actor.start();
    this.subscriptions.add(
      streams.audioDemand$.subscribe(({ leadUs: us }) => actor.send({ type: 'AUDIO_LEAD', us })),
    );
    this.subscriptions.add(streams.quiet$.subscribe((us) => actor.send({ type: 'QUIET', us })));
  }

  /** The path of the newest media. */
  get overUdp(): boolean {
    return this.context.overUdp;
  }

  get recentRoundTripUs(): number {
    return recentRoundTripUs(this.context.clock);
  }

  facts() {
    const { reanchors, clock, delay } = this.context;
    const { roundTripUs, drift } = clock;
    return { call: this.phase, reanchors, delayUs: delay.delayUs, roundTripUs, drift };
  }

  /** It replaces any call before. */
  begin({ lowLatency = false, sameClock }: Hello, reason: string): void {
    this.actor.send({ type: 'CALL_BEGAN', lowLatency, reason });
    if (sameClock) this.actor.send({ type: 'SAME_CLOCK', nowUs: this.env.clock.nowUs() });
  }

  end(reason: string): void {
    this.actor.send({ type: 'CALL_ENDED', reason });
  }

  /** `busy` says that either end is short of CPU. */
  tick(busy: boolean): void {
    this.actor.send({ type: 'TICK', nowUs: this.env.clock.nowUs(), busy });
  }

  takePong({ relayUs, clientUs, epoch }: Pong, nowUs: number): void {
    this.actor.send({ type: 'PONG', trip: roundTrip(relayUs, clientUs, nowUs), epoch });
  }

  takeUnreadable(reason: Unreadable['reason']): void {
    const detail = reason === 'oversized' ? 'it holds too many fields' : 'it could not be read';
    this.actor.send({ type: 'DEFECT', reason, detail, nowUs: this.env.clock.nowUs() });
  }

  take(bundle: Bundle, nowUs: number): void {
    const { video, audio, padding, overUdp } = bundle;
    if (padding?.length && !video && audio.length === 0) return;
    const defect = findDefect(bundle);
    if (defect) return this.actor.send({ type: 'DEFECT', ...defect, nowUs });
    const { transit, context, streams, env } = this;
    if (overUdp && !context.overUdp) transit.forget();
    if (overUdp && video) transit.add(video.capturedUs, nowUs, context.clock.roundTripUs);
    const times = { decodingUs: streams.decoding$.value.leadUs, transitUs: transit.allowanceUs };
    const event = { type: 'BUNDLE', ...factsOf(bundle, times, nowUs) } as const;
    decide(this.actor, event, {
      play: ({ offsetUs, delayUs }) =>
        playBundle(bundle, { offsetUs, delayUs, offsets: this.calibrator.offsets }, streams, env.clock),
      drop: ({ reason }) => reason === 'stale' && this.countStale(bundle),
    });
  }

  close(): void {
    this.subscriptions.unsubscribe();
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

  private countStale({ video, audio }: Bundle): void {
    this.env.drops.add('video', 'stale', video ? 1 : 0);
    this.env.drops.add('audio', 'stale', audio.length);
  }
}
