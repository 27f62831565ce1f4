import { AV_SAMPLE_FMT_DBL, AV_SAMPLE_FMT_FLT, AV_SAMPLE_FMT_S16 } from 'node-av/constants';
import { AV_SAMPLE_FMT_S32, AV_SAMPLE_FMT_U8, type AVSampleFormat } from 'node-av/constants';
import { avGetPackedSampleFmt, avSampleFmtIsPlanar, type Frame } from 'node-av/lib';
import { deinterleave } from '../../sound/pcm.js';

/** The first `count` values in a buffer, and the value of full scale. */
function read({ buffer, byteOffset }: Buffer, format: AVSampleFormat, count: number) {
  switch (avGetPackedSampleFmt(format)) {
    case AV_SAMPLE_FMT_FLT:
      return { values: new Float32Array(buffer, byteOffset, count), fullScale: 1 };
    case AV_SAMPLE_FMT_DBL:
      return { values: new Float64Array(buffer, byteOffset, count), fullScale: 1 };
    case AV_SAMPLE_FMT_U8: {
      const values = Int16Array.from(new Uint8Array(buffer, byteOffset, count), (value) => value - 128);
      return { values, fullScale: 2 ** 7 };
    }
    case AV_SAMPLE_FMT_S16:
      return { values: new Int16Array(buffer, byteOffset, count), fullScale: 2 ** 15 };
    case AV_SAMPLE_FMT_S32:
      return { values: new Int32Array(buffer, byteOffset, count), fullScale: 2 ** 31 };
    default: {
      // Only 64-bit integers are left.
      const values = Float64Array.from(new BigInt64Array(buffer, byteOffset, count), Number);
      return { values, fullScale: 2 ** 63 };
    }
  }
}

/** A copy of each channel of decoded sound, from -1 to 1. */
export function planesOf(frame: Frame): Float32Array[] {
  const format = frame.format as AVSampleFormat;
  const channelsPerBuffer = avSampleFmtIsPlanar(format) ? 1 : frame.channels;
  // `data` has room for only eight planes, and with more than that `toBuffer` crashes the process.
  const buffers = (frame.extendedData ?? []).slice(0, frame.channels / channelsPerBuffer);
  return buffers.flatMap((buffer) => {
    const { values, fullScale } = read(buffer, format, frame.nbSamples * channelsPerBuffer);
    return deinterleave(values, channelsPerBuffer, fullScale);
  });
}
