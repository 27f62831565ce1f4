// JPEG encoders on the frames that a relay decodes, each at the lowest quality that reaches FFmpeg's SSIM.
import { newPacket } from '../../../media/ffmpeg/av.js';
import { Decoder } from '../../../media/ffmpeg/decoder.js';
import { JpegEncoder } from '../../../media/ffmpeg/picture/jpeg-encoder.js';
import { PlaneViews } from '../../../media/ffmpeg/picture/plane-views.js';
import { median } from '../../../model/basics/numbers.js';
import { markedFootage } from '../../support/media/marked-footage.js';
import { needPackages } from '../../support/need-packages.js';
import { ssim } from '../harness/picture.js';
import { printTable } from '../harness/tables.js';
import { sentStream } from './bare-conversion.js';

const ROUNDS = 5;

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
  // It loads only once the package is there.
  const { TurboJpeg } = await import('../../../media/linux/turbo-jpeg.js');
  const library = new TurboJpeg();
  const views = new PlaneViews();
  const turbo = (frame, quality) => library.encode(views.of(frame), quality);
  const quality = await lowestQuality(async (each) => (await judge(turbo, each)).likeness >= own.likeness);
  const contenders = [
    own,
    { name: 'libjpeg-turbo', encode: turbo, quality, ...(await judge(turbo, quality)), timesMs: [] },
  ];

  // They take turns, so that a change in the core's speed meets them all alike. Each finds its frame out of the cache.
  for (let turn = 0; turn < ROUNDS * frames.length; turn++) {
    for (const [place, { encode, quality, timesMs }] of contenders.entries()) {
      const startMs = performance.now();
      await encode(frames[(turn + 25 * place) % frames.length], quality);
      timesMs.push(performance.now() - startMs);
    }
  }
  ffmpeg.close();
  await library.close();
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
