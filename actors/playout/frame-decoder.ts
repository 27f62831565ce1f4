import type { BehaviorSubject } from 'rxjs';
import { decoderMachine } from '../../machines/playout/decoder.js';
import type { Decoders, PictureDecoder } from '../../model/codecs.js';
import { FarcamError, messageOf } from '../../model/errors.js';
import type { Scheduled } from '../../model/media.js';
import { percentile } from '../../model/numbers.js';
import type { VideoDemand } from '../../model/ports.js';
import { decide } from '../runtime/decide.js';
import { createStageActor, type StageEnv } from '../runtime/stage.js';
import type { Decoding } from './playout-edges.js';

/** The cost is judged from this many frames, or from fewer that took a second. */
const BATCH = { frames: 30, us: 1_000_000 };

export interface FrameDecoderOptions {
  decoders: (() => Promise<Decoders>) | undefined;
  decoding$: BehaviorSubject<Decoding>;
  demand: () => VideoDemand;
  deliver: (frame: Scheduled) => void;
}

/** Turns compressed frames into the host's JPEGs, in order, as they arrive. */
export class FrameDecoder {
  readonly actor;
  private loading: Promise<{ decoders: Decoders; decoder: PictureDecoder }> | undefined;
  private waiting: Scheduled[] = [];
  /** The frame being decoded. */
  private current: Scheduled | undefined;
  private working: Promise<void> | undefined;
  private costsUs: number[] = [];
  private used = false;
  /** Whether the machine has been told what to expect of this call's frames. */
  private forecast = false;

  constructor(
    private readonly env: StageEnv,
    private readonly options: FrameDecoderOptions,
  ) {
    const actor = (this.actor = createStageActor(decoderMachine, undefined, env));
    actor.on('drop', () => env.drops.add('video', 'awaiting-key'));
    actor.on('discard', () => {
      env.drops.add('video', this.used ? 'awaiting-key' : 'withdrawn', this.waiting.length);
      this.waiting = [];
      this.current = undefined;
    });
    actor.on('ask', () => this.report({ keyRequests: options.decoding$.value.keyRequests + 1 }));
    actor.subscribe(
      ({ context: { maxFps } }) => maxFps !== options.decoding$.value.maxFps && this.report({ maxFps }),
    );
    actor.start();
  }

  take(frame: Scheduled): void {
    const { key = false, number = 0 } = frame;
    const facts = { key, number, backlog: this.waiting.length, nowUs: this.env.clock.nowUs() };
    this.used = true;
    decide(this.actor, { type: 'FRAME', ...facts }, { decode: () => this.enqueue(frame) });
  }

  /** Stops decoding. Frames that are waiting or half done are discarded. */
  rest(reason: string): void {
    if (!this.used) return;
    this.used = false;
    this.forecast = false;
    this.actor.send({ type: 'UNUSED', reason });
  }

  async close(): Promise<void> {
    this.rest('The relay is stopping.');
    this.actor.stop();
    await this.working;
    await this.loading?.then(({ decoder }) => decoder.close()).catch(() => {});
  }

  private enqueue(frame: Scheduled): void {
    this.waiting.push(frame);
    this.working ??= this.work();
  }

  private async work(): Promise<void> {
    const { env, options } = this;
    // Lets the machine finish with the event that brought the frame.
    await Promise.resolve();
    while ((this.current = this.waiting.shift())) {
      const frame = this.current;
      try {
        if (!options.decoders) throw new FarcamError('this relay has no decoder.');
        this.loading ??= options.decoders().then((decoders) => ({ decoders, decoder: decoders.picture() }));
        const { decoders, decoder } = await this.loading;
        if (frame === this.current) this.expect(decoders);
        await this.transcode(decoder, frame);
      } catch (error) {
        if (frame !== this.current) continue;
        env.drops.add('video', 'undecodable');
        const reason = `A frame could not be decoded: ${messageOf(error)}`;
        this.actor.send({ type: 'DAMAGED', reason, nowUs: env.clock.nowUs() });
      }
    }
    this.working = undefined;
  }

  private async transcode(decoder: PictureDecoder, frame: Scheduled): Promise<void> {
    const { clock, drops } = this.env;
    const { codec = 'h264', key = false, capturedUs, dueUs, expiresUs } = frame;
    const startUs = clock.nowUs();
    await decoder.decode(codec, frame.data, key, frame.colour);
    // Every frame must be decoded, but one that has been overtaken need not be shown.
    const { mode, maxFrameBytes } = this.options.demand();
    if (clock.nowUs() > (this.waiting[0]?.dueUs ?? Infinity)) drops.add('video', 'superseded');
    else {
      const data = await decoder.toJpeg(mode, maxFrameBytes);
      if (frame === this.current && mode === this.options.demand().mode)
        this.options.deliver({ data, capturedUs, dueUs, expiresUs });
    }
    // An overtaken frame counts too: on a very slow relay there are no others.
    this.weigh(clock.nowUs() - startUs, mode.fps);
  }

  /** A known speed limits the caller at once. Measuring it takes a second, in which a slow relay falls behind. */
  private expect(decoders: Decoders): void {
    if (this.forecast) return;
    this.forecast = true;
    const { mode } = this.options.demand();
    const costUs = decoders.expectedCostUs?.(mode);
    if (costUs !== undefined) this.actor.send({ type: 'COST', costUs, fps: mode.fps });
  }

  private weigh(costUs: number, fps: number): void {
    const { costsUs } = this;
    costsUs.push(costUs);
    if (costsUs.length < BATCH.frames && costsUs.reduce((sum, us) => sum + us) < BATCH.us) return;
    this.costsUs = [];
    this.report({ leadUs: percentile(costsUs, 0.9) });
    this.actor.send({ type: 'COST', costUs: percentile(costsUs, 0.5) ?? 0, fps });
  }

  private report(change: Partial<Decoding>): void {
    this.options.decoding$.next({ ...this.options.decoding$.value, ...change });
  }
}
