import { filter, map, Subject, Subscription, type Observable } from 'rxjs';
import { uvcSinkMachine } from '../machines/uvc-sink.js';
import { BoundedQueue } from '../model/bounded-queue.js';
import { every, TIMER_LEAD_US } from '../model/clock.js';
import { MAX_AGE_US, MAX_OFFSET_MS } from '../model/limits.js';
import type { Handoff, Scheduled, VideoMode } from '../model/media.js';
import type { Converter, VideoOutput } from '../model/ports.js';
import { conformFrames } from './conform-frames.js';
import type { Playout } from './epoch-clock-stage.js';
import { OutputKeeper } from './output-keeper.js';
import { createStageActor, type StageEnv } from './stage.js';

/** Room for the longest delay with the widest pair of calibration offsets. */
const QUEUE = { count: 512, bytes: 96 << 20, ageUs: MAX_AGE_US + 2 * MAX_OFFSET_MS * 1000 };

export interface UvcSinkOptions {
  output: VideoOutput;
  mode: VideoMode;
  converter: Converter;
  slate: Uint8Array;
}

/** Hands each frame to the video output at its due time. It closes the output and the converter. */
export class UvcSinkStage {
  readonly actor;
  readonly handoffs$ = new Subject<Handoff>();
  readonly keeper: OutputKeeper;
  private readonly queue: BoundedQueue<Scheduled>;
  private timer: unknown;
  /** The frame that the machine is judging, and the one last shown. */
  private due: Scheduled | undefined;
  private shown: Uint8Array | undefined;
  private readonly subscriptions = new Subscription();

  constructor(
    private readonly env: StageEnv,
    playout$: Observable<Playout>,
    private readonly options: UvcSinkOptions,
  ) {
    const { output, mode, converter, slate } = options;
    const { clock, drops } = env;
    const actor = (this.actor = createStageActor(uvcSinkMachine, undefined, env));
    this.queue = new BoundedQueue(QUEUE, (reason) => drops.add('video', reason));
    this.keeper = new OutputKeeper(
      env,
      'video',
      { open: () => output.open(mode), write: (jpeg) => output.write(jpeg), close: () => output.close() },
      (event) => actor.send(event),
    );
    actor.on('open', () => this.keeper.open());
    actor.on('present', () => this.due && this.show(this.due.data, this.due));
    actor.on('repeat', () => this.show(this.shown ?? slate));
    actor.on('slate', () => this.show(slate));
    actor.on('drop', ({ reason }) => drops.add('video', reason));
    actor.start();

    const frames$ = playout$.pipe(
      filter((item) => item !== 'flush'),
      map((frame) => ({ ...frame, format: 'mjpeg' as const })),
      conformFrames(mode, converter, env),
    );
    this.subscriptions.add(frames$.subscribe((frame) => this.enqueue(frame)));
    this.subscriptions.add(playout$.subscribe((item) => item === 'flush' && this.flush()));
    this.subscriptions.add(
      every(clock, 1000 / mode.fps, () => actor.send({ type: 'TICK', nowUs: clock.nowUs() })),
    );
  }

  async close(): Promise<void> {
    this.subscriptions.unsubscribe();
    this.env.clock.clearTimeout(this.timer);
    this.actor.stop();
    this.options.converter.close();
    await this.keeper.close();
  }

  private enqueue(frame: Scheduled): void {
    // After the delay is cut, frames that were due later than this one have lost their sound.
    while ((this.queue.at(-1)?.dueUs ?? -Infinity) >= frame.dueUs) {
      this.queue.pop();
      this.env.drops.add('video', 'superseded');
    }
    this.queue.push(frame, this.env.clock.nowUs());
    if (this.queue.length === 1) this.presentDue();
  }

  private flush(): void {
    this.env.drops.add('video', 'withdrawn', this.queue.takeAll().length);
    this.actor.send({ type: 'FLUSH' });
  }

  private presentDue(): void {
    const { clock } = this.env;
    clock.clearTimeout(this.timer);
    for (let frame = this.queue.at(0); frame; frame = this.queue.at(0)) {
      const nowUs = clock.nowUs();
      const waitUs = frame.dueUs - TIMER_LEAD_US - nowUs;
      if (waitUs > 0) {
        this.timer = clock.setTimeout(() => this.presentDue(), waitUs / 1000);
        return;
      }
      this.due = this.queue.shift();
      const superseded = (this.queue.at(0)?.dueUs ?? Infinity) <= nowUs - TIMER_LEAD_US;
      this.actor.send({ type: 'DUE', nowUs, dueUs: frame.dueUs, expiresUs: frame.expiresUs, superseded });
      this.due = undefined;
    }
  }

  private show(data: Uint8Array, live?: Scheduled): void {
    this.shown = data;
    const atUs = this.env.clock.nowUs();
    if (this.keeper.write(data)) this.handoffs$.next({ data, atUs, live });
  }
}
