import type { BehaviorSubject } from 'rxjs';
import { referenceChainMachine } from '../../machines/link/reference-chain.js';
import type { Decoders, PictureDecoder } from '../../model/codecs.js';
import { FarcamError, messageOf } from '../../model/errors.js';
import type { Scheduled } from '../../model/media.js';
import type { VideoDemand } from '../../model/ports.js';
import { FrameBudget } from '../link/frame-budget.js';
import { decide } from '../runtime/decide.js';
import { createStageActor, type StageEnv } from '../runtime/stage.js';
import { DecodingLead, YIELDING_LEAD_US } from './decoding-lead.js';
import type { Decoding } from './playout-edges.js';

/** Frames that may wait for the decoder. More would all be late. */
const MAX_BACKLOG = 30;

export interface FrameDecoderOptions {
  decoders: (() => Promise<Decoders>) | undefined;
  decoding$: BehaviorSubject<Decoding>;
  demand: () => VideoDemand;
  deliver: (frame: Scheduled) => void;
}

/** Turns compressed frames into the host's JPEGs, in order, as they arrive. One is decoded while the one before is encoded. */
export class FrameDecoder {
  readonly chain;
  readonly budget: FrameBudget;
  private loading: Promise<{ decoders: Decoders; decoder: PictureDecoder }> | undefined;
  private waiting: Scheduled[] = [];
  /** Rises when frames are discarded, so that those which are half done can be told from later ones. */
  private discards = 0;
  private working: Promise<void> | undefined;
  private encoding: Promise<void> | undefined;
  private lead = new DecodingLead();
  /** Of the last frame that was shown. */
  private encodeUs = 0;
  private used = false;
  /** Whether the budget has been told what to expect of this call's frames. */
  private expected = false;

  constructor(
    private readonly env: StageEnv,
    private readonly options: FrameDecoderOptions,
  ) {
    const inSink = { ...env, stage: 'uvc-sink' };
    this.chain = createStageActor(referenceChainMachine, { rising: false }, inSink);
    this.chain.on('drop', () => env.drops.add('video', 'awaiting-key'));
    this.chain.on('ask', () => this.askForKey());
    this.budget = new FrameBudget(inSink, {
      kind: 'camera',
      wantedFps: () => options.demand().mode.fps,
      changed: () => {
        this.lead.catchUp();
        this.report();
      },
    });
    this.chain.start();
    this.budget.actor.start();
  }

  take(frame: Scheduled): void {
    const { key = false, number = 0 } = frame;
    this.used = true;
    if (this.waiting.length >= MAX_BACKLOG) this.lose('Frames come faster than they can be decoded.');
    decide(this.chain, { type: 'FRAME', key, number }, { pass: () => this.enqueue(frame) });
  }

  /** Stops decoding. Frames that are waiting or half done are discarded. */
  rest(reason: string): void {
    if (!this.used) return;
    this.used = false;
    this.expected = false;
    this.lead = new DecodingLead(this.lead.us);
    this.discard('withdrawn');
    this.budget.rest();
    this.chain.send({ type: 'RESET', reason });
  }

  async close(): Promise<void> {
    this.rest('The relay is stopping.');
    this.chain.stop();
    this.budget.close();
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
    // The decoder can change its threads only at a key frame.
    if (this.budget.sliced && !decoder.sliced && !frame.key) this.askForKey();
    decoder.sliced = this.budget.sliced;
    const startUs = clock.nowUs();
    await decoder.decode(frame.codec ?? 'h264', frame.data, frame.key ?? false, frame.colour);
    const decodeUs = clock.nowUs() - startUs;
    await this.encoding;
    const weigh = (encodeUs?: number) => this.weigh(decodeUs, encodeUs, clock.nowUs() - startUs);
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
    this.lose(`A frame could not be decoded: ${messageOf(error)}`);
  }

  private lose(reason: string): void {
    this.discard('awaiting-key');
    this.chain.send({ type: 'LOST', reason });
  }

  private discard(reason: 'awaiting-key' | 'withdrawn'): void {
    this.env.drops.add('video', reason, this.waiting.length);
    this.waiting = [];
    this.discards++;
  }

  /** A known speed limits the caller at once. Measuring it takes a second, in which a slow relay falls behind. */
  private expect(decoders: Decoders): void {
    if (this.expected) return;
    this.expected = true;
    const { mode } = this.options.demand();
    const costUs = decoders.expectedCostUs?.(mode);
    if (costUs === undefined) return;
    this.lead.us = costUs;
    this.budget.expect(costUs);
    this.report();
  }

  /** `encodeUs` is undefined for a frame that was not shown. `totalUs` includes the wait between the two steps. */
  private weigh(decodeUs: number, encodeUs: number | undefined, totalUs: number): void {
    if (!this.used) return;
    this.encodeUs = encodeUs ?? this.encodeUs;
    this.lead.add(totalUs, this.env.clock.nowUs());
    this.budget.note(decodeUs, this.encodeUs);
    this.report();
  }

  private askForKey(): void {
    const { decoding$ } = this.options;
    decoding$.next({ ...decoding$.value, keyRequests: decoding$.value.keyRequests + 1 });
  }

  private report(): void {
    const { maxFps, yielding } = this.budget;
    const leadUs = yielding ? YIELDING_LEAD_US : this.lead.us;
    const known = this.options.decoding$.value;
    if (maxFps !== known.maxFps || leadUs !== known.leadUs)
      this.options.decoding$.next({ ...known, maxFps, leadUs });
  }
}
