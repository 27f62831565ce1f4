import type { BehaviorSubject } from 'rxjs';
import { decoderMachine } from '../../machines/playout/decoder.js';
import type { Decoders, PictureDecoder } from '../../model/codecs.js';
import { FarcamError, messageOf } from '../../model/errors.js';
import type { Scheduled } from '../../model/media.js';
import type { VideoDemand } from '../../model/ports.js';
import { decide } from '../runtime/decide.js';
import { createStageActor, type StageEnv } from '../runtime/stage.js';
import { DecodingMeter, type FrameTimes } from './decoding-meter.js';
import type { Decoding } from './playout-edges.js';

export interface FrameDecoderOptions {
  decoders: (() => Promise<Decoders>) | undefined;
  decoding$: BehaviorSubject<Decoding>;
  demand: () => VideoDemand;
  deliver: (frame: Scheduled) => void;
}

/** Turns compressed frames into the host's JPEGs, in order, as they arrive. One is decoded while the one before is encoded. */
export class FrameDecoder {
  readonly actor;
  private loading: Promise<{ decoders: Decoders; decoder: PictureDecoder }> | undefined;
  private waiting: Scheduled[] = [];
  /** Rises when frames are discarded, so that those which are half done can be told from later ones. */
  private discards = 0;
  private working: Promise<void> | undefined;
  private encoding: Promise<void> | undefined;
  private readonly meter: DecodingMeter;
  private used = false;
  /** Whether the machine has been told what to expect of this call's frames. */
  private forecast = false;

  constructor(
    private readonly env: StageEnv,
    private readonly options: FrameDecoderOptions,
  ) {
    this.meter = new DecodingMeter(env);
    const actor = (this.actor = createStageActor(decoderMachine, undefined, env));
    actor.on('drop', () => env.drops.add('video', 'awaiting-key'));
    actor.on('discard', () => {
      env.drops.add('video', this.used ? 'awaiting-key' : 'withdrawn', this.waiting.length);
      this.waiting = [];
      this.discards++;
    });
    actor.on('ask', () => this.report({ keyRequests: options.decoding$.value.keyRequests + 1 }));
    actor.subscribe(({ context: { maxFps, leadUs } }) => {
      const known = options.decoding$.value;
      if (maxFps !== known.maxFps || leadUs !== known.leadUs) this.report({ maxFps, leadUs });
    });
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
    this.meter.reset();
    this.actor.send({ type: 'UNUSED', reason });
  }

  async close(): Promise<void> {
    this.rest('The relay is stopping.');
    this.actor.stop();
    await this.working;
    await this.encoding;
    await this.loading?.then(({ decoder }) => decoder.close()).catch(() => {});
  }

  private enqueue(frame: Scheduled): void {
    this.waiting.push(frame);
    this.working ??= this.work();
  }

  private async work(): Promise<void> {
    // Lets the machine finish with the event that brought the frame.
    await Promise.resolve();
    for (let frame; (frame = this.waiting.shift());) {
      const { discards } = this;
      const wanted = (): boolean => discards === this.discards;
      await this.decode(frame, wanted).catch((error) => wanted() && this.fail(error));
    }
    this.working = undefined;
  }

  /** Resolves once the frame's encoding has begun. */
  private async decode(frame: Scheduled, wanted: () => boolean): Promise<void> {
    const { clock, drops } = this.env;
    if (!this.options.decoders) throw new FarcamError('this relay has no decoder.');
    this.loading ??= this.options.decoders().then((decoders) => ({ decoders, decoder: decoders.picture() }));
    const { decoders, decoder } = await this.loading;
    if (wanted()) this.expect(decoders);
    decoder.sliced = this.actor.getSnapshot().context.sliced;
    const startUs = clock.nowUs();
    await decoder.decode(frame.codec ?? 'h264', frame.data, frame.key ?? false, frame.colour);
    const decodeUs = clock.nowUs() - startUs;
    await this.encoding;
    const weigh = (encodeUs?: number) => this.weigh({ decodeUs, encodeUs, totalUs: clock.nowUs() - startUs });
    if (!wanted()) return weigh();
    // Every frame must be decoded, but one that has been overtaken need not be shown.
    if (clock.nowUs() > (this.waiting[0]?.dueUs ?? Infinity)) {
      drops.add('video', 'superseded');
      // It counts too: on a very slow relay there are no others.
      return weigh();
    }
    this.encoding = this.encode(decoder, frame, wanted).then(weigh, (error) => {
      if (wanted()) this.fail(error);
    });
  }

  /** Returns the time that it took. */
  private async encode(decoder: PictureDecoder, frame: Scheduled, wanted: () => boolean): Promise<number> {
    const { clock } = this.env;
    const { capturedUs, dueUs, expiresUs } = frame;
    const { mode, maxFrameBytes } = this.options.demand();
    const startUs = clock.nowUs();
    const data = await decoder.toJpeg(mode, maxFrameBytes);
    const encodeUs = clock.nowUs() - startUs;
    if (wanted() && mode === this.options.demand().mode)
      this.options.deliver({ data, capturedUs, dueUs, expiresUs });
    return encodeUs;
  }

  private fail(error: unknown): void {
    this.env.drops.add('video', 'undecodable');
    const reason = `A frame could not be decoded: ${messageOf(error)}`;
    this.actor.send({ type: 'DAMAGED', reason, nowUs: this.env.clock.nowUs() });
  }

  /** A known speed limits the caller at once. Measuring it takes a second, in which a slow relay falls behind. */
  private expect(decoders: Decoders): void {
    if (this.forecast) return;
    this.forecast = true;
    const { mode } = this.options.demand();
    const costUs = decoders.expectedCostUs?.(mode);
    if (costUs === undefined) return;
    const times = { costUs, bothUs: costUs, longUs: costUs };
    this.actor.send({ type: 'COST', ...times, fps: mode.fps, stalled: undefined });
  }

  private weigh(times: FrameTimes): void {
    if (!this.used) return;
    const cost = this.meter.add(times, this.options.demand().mode.fps);
    if (cost) this.actor.send({ type: 'COST', ...cost });
  }

  private report(change: Partial<Decoding>): void {
    this.options.decoding$.next({ ...this.options.decoding$.value, ...change });
  }
}
