// What this browser can really encode.
import {
  OPUS_BITS_PER_SECOND,
  OPUS_FRAME_US,
  type Compression,
  type SoundEncoder,
  type SoundPackets,
} from '../../model/codecs.js';
import { BYTES_PER_SAMPLE, CHANNELS, SAMPLE_RATE, samplesToUs } from '../../model/media.js';
import { bytesOf } from './chunk-bytes.js';
import { configOf, PageEncoder } from './picture-encoder.js';

const FORMAT = { sampleRate: SAMPLE_RATE, numberOfChannels: CHANNELS };
const OPUS = {
  ...FORMAT,
  codec: 'opus',
  bitrate: OPUS_BITS_PER_SECOND,
  opus: { frameDuration: OPUS_FRAME_US },
};
/** libopus's look-ahead, for a browser that does not say. */
const USUAL_SKIP = 312;

function opusEncoder(deliver: SoundPackets): SoundEncoder {
  let skip = USUAL_SKIP;
  let timestamp = 0;
  const encoder = new AudioEncoder({
    output(chunk, metadata) {
      const head = metadata?.decoderConfig?.description;
      // The identification header holds the look-ahead (RFC 7845, section 5.1).
      if (head instanceof ArrayBuffer && head.byteLength >= 12) skip = new DataView(head).getUint16(10, true);
      deliver(bytesOf(chunk), samplesToUs(skip));
    },
    error: (error) => console.warn(error),
  });
  encoder.configure(OPUS);
  return {
    write(pcm) {
      const numberOfFrames = pcm.length / BYTES_PER_SAMPLE;
      const sound = new AudioData({ ...FORMAT, format: 's16', numberOfFrames, timestamp, data: pcm.slice() });
      timestamp += OPUS_FRAME_US;
      if (encoder.state === 'configured') encoder.encode(sound);
      sound.close();
    },
    close: () => void (encoder.state === 'configured' && encoder.close()),
  };
}

/** JPEG and PCM are always there. */
export async function pageCompression(): Promise<Compression> {
  const works = (asking: () => Promise<{ supported?: boolean }>): Promise<boolean> =>
    Promise.resolve()
      .then(asking)
      .then(
        ({ supported }) => supported === true,
        () => false,
      );
  const offered: Compression['offered'][number][] = [];
  for (const codec of ['h264', 'vp8'] as const) {
    const config = configOf({ codec, width: 1280, height: 720, fps: 30, bitsPerSecond: 2e6 });
    if (await works(() => VideoEncoder.isConfigSupported(config))) offered.push(codec);
  }
  if (await works(() => AudioEncoder.isConfigSupported(OPUS))) offered.push('opus');
  return {
    offered: [...offered, 'mjpeg'],
    passes: false,
    load: () => Promise.resolve({ picture: () => new PageEncoder(), sound: opusEncoder }),
  };
}
