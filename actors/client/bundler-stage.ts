import type { Observable, Subject, Subscription } from 'rxjs';
import { bundlerMachine, type Carrier } from '../../machines/client/bundler.js';
import { audioEndUs, type Media, type UplinkMode } from '../../model/media.js';
import { createStageActor, type StageEnv } from '../runtime/stage.js';
import type { Captured, Expectation } from './capture/capture-stage.js';
import { WaitingMedia } from './uplink/waiting-media.js';

/** How much picture or sound is kept while it waits for the other to start. */
const STARTUP_KEEP_US = 50_000;

export type Bundled = { type: 'media'; media: Media } | Expectation;

/** Joins each frame to the sound captured beside it. */
export class BundlerStage {
  readonly actor;
  private readonly waiting: WaitingMedia;
  /** The packet that the machine is judging. It may answer with several events, and its timers emit them too. */
  private arriving: Media | undefined;
  private readonly subscription: Subscription;

  constructor(
    private readonly env: StageEnv,
    { captured$, path$ }: { captured$: Observable<Captured>; path$: Observable<Carrier> },
    private readonly output$: Subject<Bundled>,
    lowLatency: boolean,
  ) {
    const waiting = (this.waiting = new WaitingMedia(env));
    this.actor = createStageActor(bundlerMachine, { lowLatency }, env);
    this.actor.on('take', () => this.arriving && waiting.add(this.arriving));
    this.actor.on('pass', () => this.arriving && this.output$.next({ type: 'media', media: this.arriving }));
    this.actor.on('flush', () => {
      const media = waiting.take();
      if (media) this.output$.next({ type: 'media', media });
    });
    this.actor.on('trim', () => {
      const beforeUs = env.clock.nowUs() - STARTUP_KEEP_US;
      waiting.discard('video', 'startup', this.arriving?.video ? Infinity : beforeUs);
      waiting.discard('audio', 'startup', beforeUs);
    });
    this.actor.start();
    this.subscription = captured$.subscribe((captured) => this.take(captured));
    this.subscription.add(path$.subscribe((carrier) => this.actor.send({ type: 'PATH', carrier })));
  }

  facts(): { mode: UplinkMode } {
    const { value, context } = this.actor.getSnapshot();
    return { mode: value === 'mic-only' || !context.expected.camera ? 'mic-only' : 'bundled-webcam-media' };
  }

  close(): void {
    this.subscription.unsubscribe();
    this.actor.send({ type: 'WAITED' });
    this.actor.stop();
  }

  private take(captured: Captured): void {
    if (captured.type === 'expect') {
      this.waiting.follow(captured);
      this.output$.next(captured);
      return this.actor.send({ type: 'EXPECT', tracks: captured });
    }
    const { packet } = captured;
    const nowUs = this.env.clock.nowUs();
    if (captured.type === 'camera') {
      this.arriving = { video: packet, audio: [] };
      this.actor.send({ type: 'FRAME', capturedUs: packet.capturedUs, nowUs });
    } else {
      this.arriving = { audio: [packet] };
      this.actor.send({ type: 'AUDIO', endUs: audioEndUs(packet), nowUs });
    }
    this.arriving = undefined;
  }
}
