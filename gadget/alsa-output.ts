import { explain, PcmDevice } from '../media/linux/pcm-device.js';
import { concatBytes } from '../model/basics/bytes.js';
import { FarcamError } from '../model/errors.js';
import { BYTES_PER_SAMPLE, pcmDurationUs, samplesToUs, usToSamples } from '../model/media.js';
import type { AudioOutput, DevicePosition, WriteResult } from '../model/ports.js';

export interface AlsaBuffering {
  bufferUs: number;
  /** How much of the buffer is kept filled. */
  latencyUs: number;
}

/** Plays to an ALSA device, and reports that device's own delay so that the sink can follow its clock. */
export class AlsaOutput implements AudioOutput {
  readonly blockUs = 5000;
  readonly usualDelayUs: number;
  private device: PcmDevice | undefined;
  private clockless = false;
  /** The most room that the device has shown, which is its buffer's size. */
  private emptySamples = 0;
  private writtenSamples = 0;
  /**
   * The first write starts a device that has run dry. Started on one block, it would run dry again whenever
   * the next took longer to make, so blocks are gathered here until they fill it.
   */
  private gathered: Uint8Array | undefined;

  constructor(
    private readonly name: string,
    private readonly buffering: AlsaBuffering,
  ) {
    this.usualDelayUs = buffering.latencyUs;
  }

  async open(): Promise<void> {
    await this.close();
    const { bufferUs, latencyUs } = this.buffering;
    const wanted = { periodUs: Math.min(10_000, latencyUs / 4), bufferUs: Math.max(bufferUs, 2 * latencyUs) };
    this.device = await PcmDevice.open(this.name, 'playback', wanted);
    this.emptySamples = this.guarded((device) => device.position()?.available ?? 0);
    this.refillWithSilence();
    // The null and file plugins take everything at once, so they have to be paced from outside.
    const after = this.guarded((device) => device.position());
    this.clockless = after?.delay === 0 && after.available >= this.emptySamples;
  }

  /** Discards whatever has not been played. */
  refillWithSilence(): void {
    const samples = this.guarded((device) => {
      device.restart();
      return Math.round(usToSamples(this.fillUs(device)));
    });
    this.gathered = undefined;
    this.write(new Uint8Array(samples * BYTES_PER_SAMPLE));
  }

  /** A count that changes whenever the device has taken sound. */
  playedUs(): number {
    const available = this.guarded((device) => device.position()?.available ?? this.emptySamples);
    return samplesToUs(this.writtenSamples - (this.emptySamples - available));
  }

  position(): DevicePosition | undefined {
    if (this.clockless) return undefined;
    return this.guarded((device) => {
      const found = device.position();
      if (!found) {
        device.restart();
        this.gathered = new Uint8Array();
      }
      const { available, delay } = found ?? { available: this.emptySamples, delay: 0 };
      // A sound server's delay includes buffers of its own, so the fill is judged by the room left.
      const filledUs = samplesToUs(this.emptySamples - available);
      return { delayUs: samplesToUs(Math.max(0, delay)), wantedUs: this.fillUs(device) - filledUs };
    });
  }

  write(block: Uint8Array): WriteResult {
    const pcm = this.gathered ? concatBytes([this.gathered, block]) : block;
    if (this.gathered) {
      const full = pcmDurationUs(pcm) >= this.guarded((device) => this.fillUs(device));
      this.gathered = full ? undefined : pcm;
      if (!full) return 'written';
    }
    const samples = this.guarded((device) => device.write(pcm)) ?? 0;
    this.writtenSamples += samples;
    return samples === pcm.length / BYTES_PER_SAMPLE ? 'written' : 'busy';
  }

  async close(): Promise<void> {
    const { device } = this;
    this.device = undefined;
    await device?.close();
  }

  /** At least two of the device's periods, or it would run dry between them. */
  private fillUs({ periodUs, bufferUs }: PcmDevice): number {
    return Math.min(Math.max(this.buffering.latencyUs, 2 * periodUs), bufferUs - 2 * this.blockUs);
  }

  private guarded<T>(use: (device: PcmDevice) => T): T {
    if (!this.device) throw new FarcamError(`The ALSA device "${this.name}" is not open.`);
    try {
      return use(this.device);
    } catch (error) {
      throw explain(this.name, error);
    }
  }
}
