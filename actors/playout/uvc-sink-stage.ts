import { filter, map, Subscription, type Observable } from 'rxjs';
import type { Handlers } from '../../config/commands/commands.js';
import { HOLD_AFTER_US, uvcSinkMachine } from '../../machines/playout/uvc-sink.js';
import { asBuffer } from '../../media/bytes.js';
import { inspectJpeg } from '../../media/jpeg/jpeg.js';
import { Slates } from '../../media/picture/slates.js';
import { BoundedQueue } from '../../model/basics/bounded-queue.js';
import { TIMER_LEAD_US } from '../../model/clock.js';
import { FarcamError } from '../../model/errors.js';
import { MAX_AGE_US, MAX_OFFSET_MS } from '../../model/limits.js';
import { formatMode, type Picture, type Scheduled, type VideoMode } from '../../model/media.js';
import type { CommandWay } from '../../model/operator.js';
import type { Converter, VideoDemand, VideoOutput } from '../../model/ports.js';
import { conformFrames } from '../runtime/conform-frames.js';
import { decide } from '../runtime/decide.js';
import { createStageActor, type StageEnv } from '../runtime/stage.js';
import { FrameDecoder, type FrameDecoderOptions } from './frame-decoder.js';
import { OutputKeeper } from './output-keeper.js';
import type { PlayoutStreams } from './playout-edges.js';

/** Room for the longest delay with the widest pair of calibration offsets. */
const QUEUE = { count: 512, bytes: 96 << 20, ageUs: MAX_AGE_US + 2 * MAX_OFFSET_MS * 1000 };
/** For this long after the host changes mode, frames of the old size are dropped instead of converted. */
const SWITCHING_US = 1_000_000;

export interface UvcSinkOptions extends Pick<FrameDecoderOptions, 'decoders'> {
  output: VideoOutput;
  converter: Converter;
  /** Without it, the slate is the built-in one. */
  slates?: Slates | undefined;
}

/** Hands each frame to the video output at its due time. It closes the output and the converter. */
export class UvcSinkStage {
  readonly actor;
  private readonly decoder: FrameDecoder;
  readonly handoffs$;
  readonly handlers: Partial<Handlers<'relay'>> = {
    mode: ({ mode }) => this.setMode(mode),
    preview: (_, way) => {
      this.previewedUs[way] = this.env.clock.nowUs();
      return { jpeg: asBuffer(this.shown ?? this.slate).toString('base64') };
    },
  };
  private readonly previewedUs: Partial<Record<CommandWay, number>> = {};
  private readonly demand$;
  readonly keeper: OutputKeeper;
  private readonly frames$: Observable<Scheduled & Picture>;
  /** Subscriptions that end when the mode changes. */
  private inMode: Subscription | undefined;
  private readonly slates: Slates;
  private readonly queue: BoundedQueue<Scheduled>;
  private timer: unknown;
  /** The frame last shown. */
  private shown: Uint8Array | undefined;
  private readonly subscriptions = new Subscription();

  constructor(
    private readonly env: StageEnv,
    { video$: playout$, videoHandoffs$, videoDemand$, decoding$, restart$, cameraOff$ }: PlayoutStreams,
    private readonly options: UvcSinkOptions,
  ) {
    const { output } = options;
    const { drops } = env;
    this.demand$ = videoDemand$;
    this.slates = options.slates ?? new Slates(env.log);
    if (output.profile) videoDemand$.next({ ...videoDemand$.value, profile: output.profile });
    this.handoffs$ = videoHandoffs$;
    const actor = (this.actor = createStageActor(uvcSinkMachine, undefined, env));
    this.queue = new BoundedQueue(QUEUE, (reason) => drops.add('video', reason));
    this.keeper = new OutputKeeper(
      env,
      'video',
      {
        open: () => output.open(this.demand$.value.mode),
        write: (jpeg) => output.write(jpeg),
        close: () => output.close(),
      },
      (event) => actor.send(event),
    );
    actor.on('open', () => this.keeper.open());
    actor.on('repeat', () => this.show(this.shown ?? this.slate));
    actor.on('slate', () => this.show(this.slate));
    actor.on('drop', ({ reason }) => drops.add('video', reason));
    actor.start();

    const decoder = (this.decoder = new FrameDecoder(env, {
      decoders: options.decoders,
      decoding$,
      demand: () => videoDemand$.value,
      deliver: (frame) => this.enqueue(frame),
    }));
    this.frames$ = playout$.pipe(
      filter((item): item is Scheduled => item !== 'flush' && !item.codec),
      map((frame) => ({ ...frame, format: 'mjpeg' as const })),
    );
    this.subscriptions.add(
      playout$.subscribe((item) => {
        if (item !== 'flush') return item.codec ? decoder.take(item) : decoder.rest('Frames come as JPEGs.');
        decoder.rest('A new call is starting.');
        this.flush('A new call is starting.');
      }),
    );
    this.subscriptions.add(() => this.inMode?.unsubscribe());
    this.subscriptions.add(
      restart$.subscribe(({ sink, reason }) => sink === 'uvc' && actor.send({ type: 'RESTART', reason })),
    );
    this.subscriptions.add(cameraOff$.subscribe((atUs) => actor.send({ type: 'CAMERA_OFF', atUs })));
    this.adoptMode(-Infinity);
    this.subscriptions.add(output.demand$?.subscribe((demand) => this.follow(demand)));
    this.subscriptions.add(output.lost$?.subscribe((reason) => drops.add('video', reason)));
  }

  get companions() {
    return [this.decoder.chain, ...this.decoder.budget.companions];
  }

  facts() {
    const { restarts, freezes } = this.actor.getSnapshot().context;
    const { maxFps } = this.decoder.budget;
    const { previewedUs } = this;
    return {
      ...this.demand$.value,
      evidence: this.keeper.evidence(),
      restarts,
      freezes,
      maxFps,
      previewedUs,
    };
  }

  async close(): Promise<void> {
    this.subscriptions.unsubscribe();
    this.env.clock.clearTimeout(this.timer);
    this.actor.stop();
    this.options.converter.close();
    await Promise.all([this.keeper.close(), this.decoder.close()]);
  }

  get slate(): Uint8Array {
    return this.slates.for(this.demand$.value);
  }

  /** For an output whose host does not choose. */
  private setMode(mode: VideoMode): { video_mode: string } {
    if (this.options.output.demand$) throw new FarcamError('Over USB, the host chooses the mode.');
    if (formatMode(mode) !== formatMode(this.demand$.value.mode)) {
      this.follow({ ...this.demand$.value, mode });
      this.actor.send({ type: 'RESTART', reason: `The mode was changed to ${formatMode(mode)}.` });
    }
    return { video_mode: formatMode(mode) };
  }

  private follow(demand: VideoDemand): void {
    const before = this.demand$.value;
    this.demand$.next(demand);
    if (
      formatMode(demand.mode) !== formatMode(before.mode) ||
      demand.maxFrameBytes !== before.maxFrameBytes
    ) {
      this.flush(`The host chose ${formatMode(demand.mode)}.`);
      this.adoptMode(this.env.clock.nowUs());
    }
    if (demand.watching !== before.watching) this.actor.send({ type: 'HOST', watching: demand.watching });
  }

  private adoptMode(changedUs: number): void {
    const { env } = this;
    const demand = this.demand$.value;
    const { width, height, fps } = demand.mode;
    const worthKeeping = ({ data, capturedUs }: Scheduled): boolean => {
      const found = capturedUs < changedUs + SWITCHING_US ? inspectJpeg(data) : demand.mode;
      if (found?.width === width && found.height === height) return true;
      env.drops.add('video', 'withdrawn');
      return false;
    };
    void this.slates.prepare(demand);
    this.inMode?.unsubscribe();
    this.inMode = this.frames$
      .pipe(filter<Scheduled & Picture>(worthKeeping), conformFrames(demand, this.options.converter, env))
      .subscribe((frame) => this.enqueue(frame));
    this.inMode.add(this.tickEach(1e6 / fps));
  }

  /** Each tick is a wake-up, so those that cannot matter after a live frame are left out. Returns a function to stop. */
  private tickEach(intervalUs: number): () => void {
    const { clock } = this.env;
    let dueUs = clock.nowUs() + intervalUs;
    const tick = (): void => {
      const nowUs = clock.nowUs();
      const snapshot = this.actor.getSnapshot();
      const holdUs = snapshot.context.shownUs + HOLD_AFTER_US;
      dueUs = (dueUs + intervalUs > nowUs ? dueUs : nowUs) + intervalUs;
      if (holdUs > nowUs && snapshot.matches({ running: 'live' })) dueUs = holdUs;
      timer = clock.setTimeout(tick, (dueUs - nowUs) / 1000);
      this.actor.send({ type: 'TICK', nowUs });
    };
    let timer = clock.setTimeout(tick, intervalUs / 1000);
    return () => clock.clearTimeout(timer);
  }

  private leadUs(data: Uint8Array): number {
    return this.options.output.leadUs?.(data.length) ?? 0;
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

  private flush(reason: string): void {
    this.env.drops.add('video', 'withdrawn', this.queue.takeAll().length);
    this.actor.send({ type: 'FLUSH', reason });
  }

  private presentDue(): void {
    const { clock } = this.env;
    clock.clearTimeout(this.timer);
    for (let frame = this.queue.at(0); frame; frame = this.queue.at(0)) {
      // When the host would have the frame, were it written now.
      const nowUs = clock.nowUs() + this.leadUs(frame.data);
      const waitUs = frame.dueUs - TIMER_LEAD_US - nowUs;
      if (waitUs > 0) {
        this.timer = clock.setTimeout(() => this.presentDue(), waitUs / 1000);
        return;
      }
      this.queue.shift();
      const superseded = (this.queue.at(0)?.dueUs ?? Infinity) <= nowUs - TIMER_LEAD_US;
      const { capturedUs, dueUs, expiresUs } = frame;
      const present = () => this.show(frame.data, frame);
      decide(this.actor, { type: 'DUE', nowUs, capturedUs, dueUs, expiresUs, superseded }, { present });
    }
  }

  private show(data: Uint8Array, live?: Scheduled): void {
    this.shown = data;
    const atUs = this.env.clock.nowUs() + this.leadUs(data);
    if (this.keeper.write(data)) this.handoffs$.next({ data, atUs, live });
  }
}
