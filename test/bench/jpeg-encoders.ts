// JPEG encoders on the frames that a relay decodes, each at the lowest quality that reaches the relay's own SSIM.
import koffi from 'koffi';
import { newPacket } from '../../media/ffmpeg/av.js';
import { Decoder } from '../../media/ffmpeg/decoder.js';
import { JpegEncoder } from '../../media/ffmpeg/jpeg-encoder.js';
import { offLoop } from '../../media/linux/libc.js';
import { median } from '../../model/numbers.js';
import { sentStream } from './bare-conversion.js';
import { markedFootage } from './contenders.js';
import { needPackages, printTable } from './measure.js';
import { ssim } from './ssim.js';

const ROUNDS = 5;
/** From turbojpeg.h. */
const TJ = { SAMP_420: 2, NOREALLOC: 1024, FASTDCT: 2048, ACCURATEDCT: 4096 };

/** The system's libjpeg-turbo, straight from the frame's planes and on the thread pool, as a relay would use it. */
function turboJpeg(dct) {
  const library = koffi.load('libturbojpeg.so.0');
  const handle = library.func('void *tjInitCompress()')();
  const compress = library.func(
    `int tjCompressFromYUVPlanes(void *handle, void **planes, int width, int *strides, int height, int sampling,
     void **jpeg, _Inout_ unsigned long *bytes, int quality, int flags)`,
  );
  const room = Buffer.alloc(4 << 20);
  return async ({ data, linesize, width, height }, quality) => {
    const bytes = [room.length];
    const picture = [data.slice(0, 3), width, linesize.slice(0, 3), height, TJ.SAMP_420];
    if (await offLoop(compress, [handle, ...picture, [room], bytes, quality, TJ.NOREALLOC | dct]))
      throw new Error('TurboJPEG failed.');
    return Buffer.from(room.subarray(0, bytes[0]));
  };
}

async function decodedFrames(media) {
  const decoder = new Decoder('h264', 1, { flags: 'low_delay' });
  const frames = [];
  for (const data of await sentStream(media, media.jpegs.length / 30)) {
    using packet = newPacket(data);
    frames.push((await decoder.decodeOne(packet, false)).clone());
  }
  decoder.close();
  return frames.slice(0, media.jpegs.length);
}

async function lowestQuality(reaches) {
  let low = 64;
  let high = 96;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (await reaches(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}

export async function jpegEncoders() {
  needPackages('libturbojpeg0');
  const media = await markedFootage();
  const frames = await decodedFrames(media);
  async function judge(encode, quality) {
    const jpegs = [];
    for (const frame of frames) jpegs.push(await encode(frame, quality));
    return { likeness: await ssim(jpegs, media.jpegs), bytes: Buffer.concat(jpegs).length / jpegs.length };
  }

  const ffmpeg = new JpegEncoder();
  const encode = async (frame) => {
    using copy = frame.clone();
    return await ffmpeg.encode(copy, media.size);
  };
  const own = { name: 'FFmpeg (baseline)', encode, ...(await judge(encode)), timesMs: [] };
  const contenders = [own];
  for (const [name, dct] of Object.entries({ fast: TJ.FASTDCT, accurate: TJ.ACCURATEDCT })) {
    const encode = turboJpeg(dct);
    const quality = await lowestQuality(async (each) => (await judge(encode, each)).likeness >= own.likeness);
    const judged = await judge(encode, quality);
    contenders.push({ name: `TurboJPEG, ${name} DCT`, encode, quality, ...judged, timesMs: [] });
  }

  // They take turns, so that a change in the core's speed meets them all alike. Each finds its frame out of the cache.
  for (let turn = 0; turn < ROUNDS * frames.length; turn++) {
    for (const [place, { encode, quality, timesMs }] of contenders.entries()) {
      const startMs = performance.now();
      await encode(frames[(turn + 25 * place) % frames.length], quality);
      timesMs.push(performance.now() - startMs);
    }
  }
  ffmpeg.close();
  for (const frame of frames) frame.free();
  const rowOf = ({ quality, likeness, bytes, timesMs }) => ({
    ...(quality && { quality }),
    SSIM: likeness.toFixed(4),
    'kB a frame': bytes / 1000,
    'median ms': median(timesMs).toFixed(2),
  });
  printTable(
    'JPEGs of a decoded 720p phone video, at equal SSIM',
    Object.fromEntries(contenders.map((each) => [each.name, rowOf(each)])),
  );
}
