import { createActor } from 'xstate';
import { ScreenRate } from '../../../machines/relay/seat/screen-rate.js';
import { screenMachine } from '../../../machines/relay/seat/screen.js';
import { sameJpegPicture } from '../../../media/jpeg/jpeg-equal.js';
import { FrameDoubleBuffer } from '../../../media/picture/frame-double-buffer.js';
import type { PictureEncoder } from '../../../model/codecs.js';
import { messageOf } from '../../../model/errors.js';
import type { Packet, Sound, VideoMode } from '../../../model/media.js';
import type { Surroundings } from '../../../model/ports.js';
import type { ScreenFeedback } from '../../../model/seat.js';
import { decide } from '../../runtime/decide.js';
import type { Outlet } from './outlet.js';
import { QUEUEING_US, type HostSender } from './senders.js';

/** A frame with no more bytes than this for each pixel holds little but skipped blocks. */
const EMPTY_BYTES_PER_PIXEL = 1 / 8000;
/** Beyond the round trip: how long packets may be unconfirmed before frames are held back. */
const UDP_QUEUEING_US = 100_000;

export interface ScreenSenderOptions {
  mode: VideoMode;
  encoder: PictureEncoder | undefined;
  drop: () => void;
  /** Whether the relay is decoding a caller's camera too. */
  besideCamera: () => boolean;
}

/**
 * One screen for one viewer, as its machine decides. One frame is decoded while the one before is encoded.
 * It closes its encoder. Without one, it sends the JPEGs that differ.
 */
export class ScreenSender implements HostSender {
  private readonly actor;
  private readonly rate: ScreenRate;
  private readonly copies = new FrameDoubleBuffer();
  private sent: Uint8Array | undefined;
  /** The newest frame that came while another was being prepared. */
  private waiting: Sound | undefined;
  /** Lasts until that frame's encoding has begun. */
  private preparing: Promise<void> | undefined;
  private encoding: Promise<void> | undefined;
  /** That of the UDP path that the last frame took. */
  private chain: object | undefined;
  private behind = false;
  private number = 0;
  private closed = false;

  constructor(
    private readonly env: Surroundings,
    private readonly outlet: Outlet,
    private readonly options: ScreenSenderOptions,
  ) {
    this.rate = new ScreenRate(options.mode);
    const input = { sharpens: options.encoder !== undefined };
    this.actor = createActor(screenMachine, { input }).start();
  }

  take(frame: Sound): void {
    if (this.preparing) return void (this.waiting = frame);
    const { udp, actor } = this;
    const nowUs = this.env.clock.nowUs();
    if (udp) udp.picture = this.rate;
    if (udp?.chain !== this.chain) actor.send({ type: 'KEY_WANTED' });
    this.chain = udp?.chain;
    const queued = udp ? udp.queuedUs > UDP_QUEUEING_US : this.outlet.streamQueuedUs > QUEUEING_US.screen;
    if (queued && !udp) this.rate.streamQueued(nowUs);
    const same = this.sent && sameJpegPicture(frame.data, this.sent) ? this.sent : undefined;
    const changed = !same;
    decide(
      actor,
      { type: 'FRAME', changed, blocked: queued || this.behind, busy: this.encoding !== undefined, nowUs },
      {
        encode: ({ key }) => this.begin(frame, same ?? this.copies.copy(frame.data), key),
        drop: this.options.drop,
      },
    );
  }

  follow({ keyFrame, behind }: ScreenFeedback): void {
    this.behind = behind;
    if (keyFrame) this.actor.send({ type: 'KEY_WANTED' });
  }

  status() {
    return {
      codec: this.options.encoder ? 'h264' : 'mjpeg',
      path: this.udp ? ('udp' as const) : ('tcp' as const),
      state: this.actor.getSnapshot().value.screen,
      pace: this.actor.getSnapshot().value.pace,
    };
  }

  close(): void {
    this.closed = true;
    this.actor.stop();
    this.udp?.sender.withdraw('video');
    void Promise.all([this.preparing, this.encoding]).then(() => this.options.encoder?.close());
  }

  private get udp() {
    return this.options.encoder && this.outlet.udp;
  }

  /** The encoder has two frames at most, so it can work on `copy`. A queue may hold more. */
  private begin({ data, capturedUs }: Sound, copy: Uint8Array, key: boolean): void {
    const { encoder } = this.options;
    const frame = { data, capturedUs, enqueuedUs: 0 };
    this.sent = copy;
    // A JPEG's size cannot be chosen, so only the queue holds JPEGs back.
    if (!encoder) return this.outlet.send({ video: frame, audio: [] }, undefined);
    this.preparing = this.prepare({ ...frame, data: copy }, encoder, key).then(() => {
      const { waiting } = this;
      this.preparing = this.waiting = undefined;
      if (waiting && !this.closed) this.take(waiting);
    });
  }

  private async prepare(frame: Packet, encoder: PictureEncoder, key: boolean): Promise<void> {
    try {
      const worked = this.beginStep();
      await encoder.prepare?.(frame, this.options.mode);
      worked();
    } catch (error) {
      this.fail(error);
      return this.encoding;
    }
    await this.encoding;
    if (this.closed) return;
    this.encoding = this.encode(frame, encoder, key)
      .catch((error) => this.fail(error))
      .finally(() => (this.encoding = undefined));
  }

  private async encode(frame: Packet, encoder: PictureEncoder, key: boolean): Promise<void> {
    const codec = 'h264' as const;
    const { rate, actor } = this;
    const target = { ...rate.targetFor(this.udp?.videoBps ?? rate.streamBps), codec };
    const worked = encoder.inHardware ? undefined : this.beginStep();
    const startUs = this.env.clock.nowUs();
    encoder.sliced = actor.getSnapshot().context.sliced;
    const coded = await encoder.encode(frame, target, key);
    if (this.closed) return;
    worked?.();
    const { udp } = this;
    const nowUs = this.env.clock.nowUs();
    const bytes = coded.data.length;
    this.outlet.send({ video: { ...frame, ...coded, codec, number: ++this.number }, audio: [] }, udp);
    if (!udp) rate.streamTook(bytes);
    actor.send({
      type: 'SENT',
      linkUs: (8e6 * bytes) / target.bitsPerSecond,
      key: coded.key,
      empty: bytes <= EMPTY_BYTES_PER_PIXEL * target.width * target.height,
      slow: !encoder.inHardware && nowUs - startUs > 1e6 / target.fps,
      nowUs,
    });
  }

  /** Returns what tells the machine that the step has ended. */
  private beginStep(): () => void {
    const { clock, cpuUs } = this.env;
    if (!cpuUs) return () => {};
    const start = { us: clock.nowUs(), cpuUs: cpuUs() };
    return () => {
      const nowUs = clock.nowUs();
      const step = { tookUs: nowUs - start.us, cpuUs: cpuUs() - start.cpuUs, nowUs };
      if (!this.closed)
        this.actor.send({ type: 'WORKED', ...step, besideCamera: this.options.besideCamera() });
    };
  }

  private fail(error: unknown): void {
    this.env.log('warn', `The screen could not be encoded: ${messageOf(error)}`, 'screen');
    if (!this.closed) this.actor.send({ type: 'KEY_WANTED' });
  }
}
