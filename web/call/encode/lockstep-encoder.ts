/**
 * Goal: one frame in and the same frame out, from a WebCodecs encoder that promises neither.
 *
 * An encoder may skip a frame and say nothing, take seconds to start, or hold frames back until more come. One that
 * gives no answer is started again with twice the time. After a few such tries it is of no use for a call, unless it
 * has answered before, which shows that the computer is only busy. A few errors in a row always make it useless.
 *
 * Rejected: feeding on while frames are held. Firefox's H.264 on Linux holds 41, which is beyond the age limit.
 * Rejected: a flush after each frame, which makes each one a key frame there.
 */
import type { Clock } from '../../../model/clock.js';
import { bytesOf } from './chunk-bytes.js';

/** The time for an answer, on each try in a row. */
const ANSWER_MS = [500, 1000, 2000];
const SILENCE = new Error('The encoder gave nothing back.');
/** Where each new bit rate costs a key frame, these multiples of the present one are put off for a while. */
const SMALL_CHANGE = { from: 0.9, to: 1.3, forUs: 10_000_000 };

export interface Encoded {
  data: Uint8Array;
  key: boolean;
}

const shapeOf = (config: VideoEncoderConfig): string => JSON.stringify({ ...config, bitrate: 0 });

export class LockstepEncoder {
  private encoder: VideoEncoder | undefined;
  private configured = { shape: '', bitrate: 0, atUs: 0 };
  /** Whether this encoder has been seen to begin anew for a change of bit rate. Firefox's do. */
  private restartsForRate = false;
  /** Tries in a row without an answer, and those of them that the encoder is to blame for. */
  private misses = 0;
  private failures = 0;
  private provenShape = '';
  private settle: ((outcome: Encoded | Error) => void) | undefined;

  constructor(private readonly clock: Clock) {}

  get useless(): boolean {
    return this.failures >= ANSWER_MS.length;
  }

  /** Calls must not overlap. */
  async encode(frame: VideoFrame, config: VideoEncoderConfig, keyFrame: boolean): Promise<Encoded> {
    let timer: unknown;
    try {
      const onlyRateChanged = this.configure(config);
      const outcome = await new Promise<Encoded | Error>((resolve) => {
        const waitMs = ANSWER_MS[this.misses] ?? ANSWER_MS.at(-1)!;
        timer = this.clock.setTimeout(() => resolve(SILENCE), waitMs);
        this.settle = resolve;
        this.encoder!.encode(frame, { keyFrame });
      });
      if (outcome instanceof Error) throw outcome;
      if (onlyRateChanged && !keyFrame) this.restartsForRate = outcome.key;
      this.misses = this.failures = 0;
      this.provenShape = this.configured.shape;
      return outcome;
    } catch (error) {
      // An answer that came after all would be taken for the next frame's.
      this.close();
      this.misses++;
      if (error !== SILENCE || this.provenShape !== this.configured.shape) this.failures++;
      throw error;
    } finally {
      this.clock.clearTimeout(timer);
    }
  }

  close(): void {
    if (this.encoder && this.encoder.state !== 'closed') this.encoder.close();
  }

  /** True if the bit rate has changed, and nothing else. */
  private configure(config: VideoEncoderConfig): boolean {
    const running = this.encoder?.state === 'configured';
    if (!running)
      this.encoder = new VideoEncoder({
        output: (chunk) => this.settle?.({ data: bytesOf(chunk), key: chunk.type === 'key' }),
        error: (error) => this.settle?.(error),
      });
    const wanted = { shape: shapeOf(config), bitrate: config.bitrate ?? 0, atUs: this.clock.nowUs() };
    const sameShape = running && wanted.shape === this.configured.shape;
    if (sameShape && !this.isWorthChanging(wanted.bitrate)) return false;
    this.configured = wanted;
    this.encoder!.configure(config);
    return sameShape;
  }

  private isWorthChanging(bitrate: number): boolean {
    const { bitrate: present, atUs } = this.configured;
    const small = bitrate > SMALL_CHANGE.from * present && bitrate < SMALL_CHANGE.to * present;
    const putOff = this.restartsForRate && small && this.clock.nowUs() - atUs < SMALL_CHANGE.forUs;
    return bitrate !== present && !putOff;
  }
}
