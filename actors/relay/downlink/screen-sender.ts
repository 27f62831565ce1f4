import { createActor } from 'xstate';
import { fullScreenBps, screenTargetFor } from '../../../machines/link/quality-ladder.js';
import { ScreenPacer } from '../../../machines/relay/seat/screen-pacer.js';
import { screenMachine } from '../../../machines/relay/seat/screen.js';
import { sameJpegPicture } from '../../../media/jpeg/jpeg-equal.js';
import { FrameDoubleBuffer } from '../../../media/picture/frame-double-buffer.js';
import type { PictureEncoder } from '../../../model/codecs.js';
import { messageOf } from '../../../model/errors.js';
import type { Packet, Sound, VideoMode } from '../../../model/media.js';
import type { Surroundings } from '../../../model/ports.js';
import type { ScreenFeedback } from '../../../model/seat.js';
import { FrameBudget } from '../../link/frame-budget.js';
import { decide } from '../../runtime/decide.js';
import type { Outlet } from './outlet.js';
import type { HostSender } from './senders.js';

/** A frame with no more bytes than this for each pixel holds little but skipped blocks. */
const EMPTY_BYTES_PER_PIXEL = 1 / 8000;

export interface ScreenSenderOptions {
  mode: VideoMode;
  encoder: PictureEncoder | undefined;
  drop: () => void;
  /** Whether the relay is decoding a caller's camera too. */
  besideCamera: () => boolean;
}

/** How a frame is to be encoded. A repeat is the same picture as the frame before. */
interface Job {
  key: boolean;
  repeat: boolean;
}

/**
 * One screen for one viewer, as its machine decides. One frame is decoded while the one before is encoded.
 * It closes its encoder. Without one, it sends the JPEGs that differ.
 */
export class ScreenSender implements HostSender {
  private readonly actor;
  private readonly budget: FrameBudget;
  private readonly pacer = new ScreenPacer();
  private readonly copies = new FrameDoubleBuffer();
  private sent: Uint8Array | undefined;
  /** The newest frame that came while another was being prepared. */
  private waiting: Sound | undefined;
  /** Lasts until that frame's encoding has begun. */
  private preparing: Promise<void> | undefined;
  private encoding: Promise<void> | undefined;
  /** That of the path that the last frame took. */
  private keyFrameGeneration: object | undefined;
  private wantsKey = true;
  private behind = false;
  private number = 0;
  private closed = false;

  constructor(
    private readonly env: Surroundings,
    private readonly outlet: Outlet,
    private readonly options: ScreenSenderOptions,
  ) {
    outlet.compressed = options.encoder !== undefined;
    const input = { sharpens: options.encoder !== undefined };
    this.actor = createActor(screenMachine, { input }).start();
    // Each viewer has a budget, so its states show in that viewer's status and not among the stage's.
    this.budget = new FrameBudget(
      { ...env, transitions: { next() {} } },
      { kind: 'screen', wantedFps: () => options.mode.fps, outranked: options.besideCamera },
    );
    this.budget.actor.start();
  }

  take(frame: Sound): void {
    if (this.preparing) return void (this.waiting = frame);
    const { outlet, actor } = this;
    const { lane } = outlet;
    const { mode } = this.options;
    const nowUs = this.env.clock.nowUs();
    lane.picture = { pictureBps: fullScreenBps(mode), fps: mode.fps };
    this.wantsKey ||= lane.keyFrameGeneration !== this.keyFrameGeneration;
    this.keyFrameGeneration = lane.keyFrameGeneration;
    const same = this.sent && sameJpegPicture(frame.data, this.sent) ? this.sent : undefined;
    const changed = !same || this.wantsKey;
    if (!changed && actor.getSnapshot().matches('still')) return;
    // A slow encoder skips frames by itself, so the budget's rate matters only while the screen must yield.
    const paced = this.pacer.hasRoom(nowUs, this.budget.yielding ? this.budget.maxFps : 0);
    const room = paced && outlet.hasRoom('video') && !this.behind && (changed || !this.encoding);
    decide(
      actor,
      { type: changed ? 'CHANGED' : 'UNCHANGED', room, nowUs },
      { encode: () => this.begin(frame, same ?? this.copies.copy(frame.data)), drop: this.options.drop },
    );
  }

  follow({ keyFrame, behind }: ScreenFeedback): void {
    this.behind = behind;
    if (keyFrame) this.wantsKey = true;
  }

  status() {
    return {
      codec: this.options.encoder ? 'h264' : 'mjpeg',
      path: this.outlet.path,
      state: this.actor.getSnapshot().value,
      pace: this.budget.yielding ? 'starved' : 'free',
    };
  }

  close(): void {
    this.closed = true;
    this.actor.stop();
    this.budget.close();
    this.outlet.lane.path.withdraw('video');
    void Promise.all([this.preparing, this.encoding]).then(() => this.options.encoder?.close());
  }

  /** The encoder has two frames at most, so it can work on `copy`. A queue may hold more. */
  private begin({ data, capturedUs }: Sound, copy: Uint8Array): void {
    const { encoder } = this.options;
    const frame = { data, capturedUs, enqueuedUs: 0 };
    const job = { key: this.wantsKey, repeat: copy === this.sent };
    this.wantsKey = false;
    this.sent = copy;
    this.pacer.begin(this.env.clock.nowUs());
    // A JPEG's size cannot be chosen, so only the queue holds JPEGs back.
    if (!encoder) return this.outlet.send({ video: frame, audio: [] });
    this.preparing = this.prepare({ ...frame, data: copy }, encoder, job).then(() => {
      const { waiting } = this;
      this.preparing = this.waiting = undefined;
      if (waiting && !this.closed) this.take(waiting);
    });
  }

  private async prepare(frame: Packet, encoder: PictureEncoder, job: Job): Promise<void> {
    const startUs = this.env.clock.nowUs();
    try {
      await encoder.prepare?.(frame, this.options.mode);
    } catch (error) {
      this.fail(error);
      return this.encoding;
    }
    const prepareUs = this.env.clock.nowUs() - startUs;
    await this.encoding;
    if (this.closed) return;
    this.encoding = this.encode(frame, encoder, job, prepareUs)
      .catch((error) => this.fail(error))
      .finally(() => (this.encoding = undefined));
  }

  private async encode(
    frame: Packet,
    encoder: PictureEncoder,
    { key, repeat }: Job,
    prepareUs: number,
  ): Promise<void> {
    const codec = 'h264' as const;
    const target = screenTargetFor(this.options.mode, this.outlet.lane.budget.videoBps);
    const startUs = this.env.clock.nowUs();
    encoder.sliced = this.budget.sliced;
    const coded = await encoder.encode(frame, target, key);
    if (this.closed) return;
    const nowUs = this.env.clock.nowUs();
    const bytes = coded.data.length;
    this.outlet.send({ video: { ...frame, ...coded, codec, number: ++this.number }, audio: [] });
    // A repeat is not decoded again, so it would make frames look cheap. A device's work takes no CPU.
    if (!repeat) this.budget.note(prepareUs, encoder.inHardware ? 0 : nowUs - startUs);
    const linkUs = (8e6 * bytes) / target.bitsPerSecond;
    const empty = bytes <= EMPTY_BYTES_PER_PIXEL * target.width * target.height;
    this.pacer.pay(linkUs, nowUs);
    this.actor.send({ type: 'SENT', linkUs, key: coded.key, empty });
  }

  private fail(error: unknown): void {
    this.env.log('warn', `The screen could not be encoded: ${messageOf(error)}`, 'screen');
    this.wantsKey = true;
  }
}
