import { AV_CHANNEL_LAYOUT_STEREO, AV_SAMPLE_FMT_S16 } from 'node-av/constants';
import { SoftwareResampleContext } from 'node-av/lib';
import { BYTES_PER_SAMPLE, SAMPLE_RATE, type Sound } from '../../../model/media.js';
import { asBuffer } from '../../bytes.js';
import { check } from '../av.js';

/** Takes stereo S16LE from a device's own rate to 48 kHz. */
export class Resampler {
  private readonly context = new SoftwareResampleContext();

  constructor(rate: number) {
    const format = [AV_CHANNEL_LAYOUT_STEREO, AV_SAMPLE_FMT_S16] as const;
    this.context.allocSetOpts2(...format, SAMPLE_RATE, ...format, rate);
    check(this.context.init(), `Cannot resample from ${rate} Hz`);
  }

  /** The stamp moves back by what the filter still held. */
  convert({ data, capturedUs }: Sound): Sound {
    const heldUs = Number(this.context.getDelay(1_000_000n));
    const samples = data.length / BYTES_PER_SAMPLE;
    const room = this.context.getOutSamples(samples);
    const output = Buffer.alloc(room * BYTES_PER_SAMPLE);
    const made = check(
      this.context.convertSync([output], room, [asBuffer(data)], samples),
      'Cannot resample',
    );
    return { data: output.subarray(0, made * BYTES_PER_SAMPLE), capturedUs: capturedUs - heldUs };
  }

  close(): void {
    this.context.free();
  }
}
