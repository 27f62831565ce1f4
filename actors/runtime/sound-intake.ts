import { AudioStamper } from '../../machines/runtime/audio-stamper.js';
import { concatBytes } from '../../media/bytes.js';
import { BYTES_PER_SAMPLE, pcmDurationUs, usToSamples, type Sound } from '../../model/media.js';
import type { StageEnv } from './stage.js';

const PACKET_BYTES = usToSamples(20_000) * BYTES_PER_SAMPLE;
/** A source that is catching up delivers the rest of its backlog within this time. */
const SETTLE_MS = 12;

/** Puts one source's sound on the capture clock, and cuts it into packets of at most 20 ms. */
export class SoundIntake {
  private stamper = new AudioStamper();
  private held: Uint8Array[] = [];
  private heldUs = 0;
  /** The earliest start that any reading gives for the held sound. */
  private startUs = Infinity;
  private timer: unknown;

  constructor(
    private readonly env: StageEnv,
    private readonly deliver: (packet: Sound) => void,
    private readonly onCorrection: () => void,
  ) {}

  push({ data, capturedUs }: Sound): void {
    this.startUs = Math.min(this.startUs, capturedUs - this.heldUs);
    this.held.push(data);
    this.heldUs += pcmDurationUs(data);
    if (!this.stamper.doubts(this.startUs)) return this.release();
    // It looks like a gap, but may be the first piece of a burst whose last piece is on time.
    this.timer ??= this.env.clock.setTimeout(() => this.release(), SETTLE_MS);
  }

  /** Forgets the sample count, for a new source or a new epoch. */
  reset(): void {
    this.takeHeld();
    this.stamper = new AudioStamper();
  }

  private release(): void {
    const { capturedUs, trimUs, corrected } = this.stamper.stamp(this.startUs, this.heldUs);
    const pcm = this.takeHeld().subarray(Math.round(usToSamples(trimUs)) * BYTES_PER_SAMPLE);
    if (corrected) this.onCorrection();
    if (trimUs > 0) this.env.drops.add('audio', 'ahead-of-clock');
    for (let offset = 0; offset < pcm.length; offset += PACKET_BYTES) {
      this.deliver({
        data: pcm.subarray(offset, offset + PACKET_BYTES),
        capturedUs: Math.round(capturedUs + pcmDurationUs(pcm.subarray(0, offset))),
      });
    }
  }

  private takeHeld(): Uint8Array {
    const pcm = concatBytes(this.held);
    if (this.timer !== undefined) this.env.clock.clearTimeout(this.timer);
    this.timer = undefined;
    this.held = [];
    this.heldUs = 0;
    this.startUs = Infinity;
    return pcm;
  }
}
