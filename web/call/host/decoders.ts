// What the browser can decode of the downlink.
import { bytesOf, toInt16 } from '../../../media/sound/pcm.js';
import type { SoundDecoder } from '../../../model/codecs.js';
import { CHANNELS, SAMPLE_RATE } from '../../../model/media.js';
import { opusDurationUs } from '../../../model/opus.js';
import { scriptUrl } from '../clock.js';

/** High profile at level 5.2, which covers every mode of a feed. */
export const H264 = { codec: 'avc1.640034', optimizeForLatency: true };
const OPUS = { codec: 'opus', sampleRate: SAMPLE_RATE, numberOfChannels: CHANNELS };

async function supported(ask: () => Promise<{ supported?: boolean }>): Promise<boolean> {
  try {
    return (await ask()).supported === true;
  } catch {
    return false;
  }
}

export const decodesH264 = await supported(() => VideoDecoder.isConfigSupported(H264));
export const decodesOpus = await supported(() => AudioDecoder.isConfigSupported(OPUS));

/**
 * Answers each packet with its channels, or with null. A browser's decoder takes a turn of its thread for each packet,
 * and a busy page has too few of those. An error ends a decoder, so the next packet gets a new one.
 */
const DECODE = `let decoder;
let asked = 0;
function output(sound) {
  const planes = Array.from({ length: sound.numberOfChannels }, () => new Float32Array(sound.numberOfFrames));
  // Only this format must be offered by every browser.
  planes.forEach((plane, planeIndex) => sound.copyTo(plane, { planeIndex, format: 'f32-planar' }));
  sound.close();
  asked--;
  postMessage(planes);
}
function error() {
  for (; asked > 0; asked--) postMessage(null);
}
onmessage = ({ data: chunk }) => {
  if (decoder?.state !== 'configured') {
    decoder = new AudioDecoder({ output, error });
    decoder.configure(${JSON.stringify(OPUS)});
  }
  asked++;
  decoder.decode(new EncodedAudioChunk(chunk));
};`;

function pcmOf(planes: Float32Array[]): Uint8Array {
  const values = new Int16Array(CHANNELS * planes[0]!.length);
  for (let channel = 0; channel < CHANNELS; channel++) {
    const plane = planes[channel] ?? planes[0]!;
    plane.forEach((sample, at) => (values[CHANNELS * at + channel] = toInt16(32_768 * sample)));
  }
  return bytesOf(values);
}

export class PageOpusDecoder implements SoundDecoder {
  private readonly worker = new Worker(scriptUrl(DECODE));
  private readonly asked: ((pcm: Uint8Array | undefined) => void)[] = [];
  private timestamp = 0;

  constructor() {
    this.worker.onmessage = ({ data: planes }: MessageEvent<Float32Array[] | null>) =>
      this.asked.shift()?.(planes ? pcmOf(planes) : undefined);
  }

  decode(data: Uint8Array): Promise<Uint8Array | undefined> {
    // A view would be sent with all of the buffer behind it.
    this.worker.postMessage({ type: 'key', timestamp: this.timestamp, data: data.slice() });
    this.timestamp += opusDurationUs(data);
    return new Promise((resolve) => this.asked.push(resolve));
  }

  close(): void {
    this.worker.terminate();
  }
}
