// What this browser can really encode.
import {
  OPUS_BITS_PER_SECOND,
  OPUS_FRAME_US,
  type Compression,
  type SoundEncoder,
  type SoundPackets,
  type VideoCodec,
} from '../../../model/codecs.js';
import { BYTES_PER_SAMPLE, CHANNELS, SAMPLE_RATE, samplesToUs } from '../../../model/media.js';
import { bytesOf } from './chunk-bytes.js';
import { pageClock } from '../clock.js';
import { tryOpusEncoder, tryVideoEncoder, type Verdict } from './encoder-trials.js';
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

/** JPEG and PCM are always there. A video codec that stops working later is taken off the list. */
export async function pageCompression(): Promise<Compression> {
  const tryVideo = (codec: VideoCodec): Promise<Verdict> =>
    tryVideoEncoder(pageClock, configOf({ codec, width: 1280, height: 720, fps: 30, bitsPerSecond: 2e6 }));
  const [h264, vp8, opus] = await Promise.all([
    tryVideo('h264'),
    tryVideo('vp8'),
    tryOpusEncoder(pageClock, OPUS),
  ]);
  const ranked = [
    h264 === 'works' && 'h264',
    // No VP8 encoder is known to hold frames back, so a late one is given its chance in the call.
    vp8 !== 'fails' && 'vp8',
    opus === 'works' && 'opus',
    'mjpeg',
  ] as const;
  const compression: Compression = {
    offered: ranked.filter((codec) => codec !== false),
    passes: false,
    load: () => Promise.resolve({ picture: () => new PageEncoder(giveUp), sound: opusEncoder }),
  };
  function giveUp(codec: VideoCodec): void {
    compression.offered = compression.offered.filter((each) => each !== codec);
  }
  return compression;
}
