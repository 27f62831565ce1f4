import type { Compression, Encoders, PictureEncoder, VideoTarget } from '../../../model/codecs.js';
import { messageOf } from '../../../model/errors.js';
import type { Media, Packet } from '../../../model/media.js';
import type { StageEnv } from '../../runtime/stage.js';
import { OpusWriter } from '../../runtime/opus-writer.js';

export interface CompressorObserver {
  deliver(media: Media): void;
  /** Called when the encoder is free for the next frame. */
  ready(): void;
  /** How long the encoder took over a frame. */
  timed(costUs: number): void;
  failed(reason: string): void;
}

/**
 * Compresses what the uplink has decided to send. The uplink drops nothing after it, so the frames that the
 * relay gets never depend on one that it did not. A UDP sender that gives frames up waits for a key frame.
 */
export class Compressor {
  /** The next frame must be a key frame. */
  wantsKey = true;
  private encoders: Encoders | undefined;
  private loading: Promise<void> | undefined;
  private pictures: PictureEncoder | undefined;
  private opus: OpusWriter | undefined;
  private working: Promise<void> | undefined;
  /** The frame being encoded, unless it has been withdrawn. */
  private frame: Packet | undefined;
  private number = 0;
  private sound: Packet[] = [];
  private writing = false;

  constructor(
    private readonly env: StageEnv,
    private readonly compression: Compression | undefined,
    private readonly observer: CompressorObserver,
  ) {}

  get busy(): boolean {
    return this.working !== undefined;
  }

  /** Resolves when loading has ended, if it has begun. */
  get loadEnded(): Promise<void> | undefined {
    return this.encoders ? undefined : this.loading;
  }

  /** Whether the encoders have loaded. If not, this starts loading them. */
  loaded(): boolean {
    this.loading ??= this.compression?.load().then(
      (encoders) => {
        this.encoders = encoders;
        this.observer.ready();
      },
      (error) => this.observer.failed(`The encoders did not load: ${messageOf(error)}`),
    );
    return this.encoders !== undefined;
  }

  takeFrame(frame: Packet, target: VideoTarget): void {
    this.frame = frame;
    this.working = this.encode(frame, target).finally(() => {
      this.working = undefined;
      this.observer.ready();
    });
  }

  takeSound(packets: readonly Packet[]): void {
    // An encoder may answer at once or later. Either way, what comes together leaves together.
    this.opus ??= new OpusWriter(this.encoders!, (packet) => {
      if (this.sound.push(packet) === 1 && !this.writing)
        this.env.clock.setTimeout(() => this.deliverSound(), 0);
    });
    this.writing = true;
    for (const packet of packets) this.opus.write(packet);
    this.writing = false;
    this.deliverSound();
  }

  withdrawFrame(): void {
    this.frame = undefined;
    this.wantsKey = true;
  }

  /** Returns the sound that had not come out yet. */
  withdrawSound(): Packet | undefined {
    const { opus } = this;
    this.opus = undefined;
    this.sound = [];
    return opus?.close();
  }

  async close(): Promise<void> {
    this.withdrawFrame();
    this.withdrawSound();
    await this.working;
    this.pictures?.close();
  }

  private deliverSound(): void {
    if (this.sound.length > 0) this.observer.deliver({ audio: this.sound.splice(0) });
  }

  private async encode(frame: Packet, target: VideoTarget): Promise<void> {
    const { wantsKey } = this;
    this.wantsKey = false;
    const startUs = this.env.clock.nowUs();
    try {
      const { data, key } = await (this.pictures ??= this.encoders!.picture()).encode(
        frame,
        target,
        wantsKey,
      );
      this.observer.timed(this.env.clock.nowUs() - startUs);
      if (frame !== this.frame) return this.env.drops.add('video', 'withdrawn');
      const coding = target.codec === 'mjpeg' ? {} : { codec: target.codec, key, number: ++this.number };
      this.observer.deliver({ video: { ...frame, ...coding, data }, audio: [] });
    } catch (error) {
      this.wantsKey = true;
      this.env.log('warn', `A frame could not be encoded: ${messageOf(error)}`, 'encode');
      this.env.drops.add('video', 'undecodable');
    }
  }
}
