import type { Frame } from 'node-av/lib';
import { Downmix } from '../../media/ffmpeg/sound/downmix.js';
import { FilterChain } from '../../media/ffmpeg/filter-chain.js';
import { SAMPLE_RATE } from '../../model/media.js';

/** 48 kHz mono. The stamp is undefined for sound that has none. `samples` lasts only during the call. */
export type Hear = (timeS: number | undefined, samples: Float32Array) => void;

/** Folds one track's decoded sound to mono, in which no channel is left out or cancels another. */
export class MonoFold {
  private readonly downmix = new Downmix();
  private readonly chain = new FilterChain();

  constructor(private readonly hear: Hear) {}

  take(frame: Frame, timeS: number | undefined): void {
    const fold = frame.channels > 1 ? 'pan=mono|c0=0.5*c0+0.5*c1,' : '';
    const filters = `${fold}aresample=${SAMPLE_RATE},aformat=flt:channel_layouts=mono`;
    for (const mono of this.chain.runNow(this.downmix.apply(frame), filters)) {
      const { buffer, byteOffset } = mono.data![0]!;
      // The resampler's stamp allows for what it holds back.
      const atS = timeS === undefined ? undefined : Number(mono.pts) / SAMPLE_RATE;
      this.hear(atS, new Float32Array(buffer, byteOffset, mono.nbSamples));
    }
  }

  close(): void {
    this.downmix.close();
    this.chain.close();
  }
}
