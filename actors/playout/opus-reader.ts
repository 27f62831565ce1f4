import { BoundedQueue } from '../../model/basics/bounded-queue.js';
import type { SoundDecoder, SoundDecoders } from '../../model/codecs.js';
import { messageOf } from '../../model/errors.js';
import { MAX_AGE_US, MAX_AUDIO_PACKETS } from '../../model/limits.js';
import type { Scheduled } from '../../model/media.js';
import type { StageEnv } from '../runtime/stage.js';

const WAITING = { count: MAX_AUDIO_PACKETS, bytes: 1 << 20, ageUs: MAX_AGE_US };

/** Decodes the Opus among a stream of packets, and keeps their order while the decoder loads. */
export class OpusReader {
  private decoder: SoundDecoder | undefined;
  private loading: Promise<void> | undefined;
  private waiting: BoundedQueue<Scheduled> | undefined;

  constructor(
    private readonly env: StageEnv,
    private readonly decoders: (() => Promise<SoundDecoders>) | undefined,
    private readonly deliver: (packet: Scheduled) => void,
  ) {}

  take(packet: Scheduled): void {
    if (packet.codec) this.loading ??= this.load();
    if (this.waiting) return this.waiting.push(packet, this.env.clock.nowUs());
    if (!packet.codec) return this.deliver(packet);
    const data = this.decoder?.decode(packet.data);
    if (data instanceof Promise) void data.then((pcm) => this.decoded(packet, pcm));
    else this.decoded(packet, data);
  }

  flush(): void {
    this.waiting?.takeAll();
  }

  async close(): Promise<void> {
    await this.loading;
    this.decoder?.close();
  }

  private decoded(packet: Scheduled, data: Uint8Array | undefined): void {
    if (data) this.deliver({ ...packet, data });
    else this.env.drops.add('audio', 'undecodable');
  }

  private async load(): Promise<void> {
    const waiting = (this.waiting = new BoundedQueue<Scheduled>(WAITING, (reason) =>
      this.env.drops.add('audio', reason),
    ));
    try {
      this.decoder = (await this.decoders?.())?.sound();
    } catch (error) {
      this.env.log('error', `Opus cannot be decoded here: ${messageOf(error)}`);
    }
    this.waiting = undefined;
    for (const packet of waiting.takeAll()) this.take(packet);
  }
}
