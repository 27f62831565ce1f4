// Frames that weigh what a webcam's do.
import sharp from 'sharp';
import { seeded } from '../../simulator/virtual-time.js';
import { needPackages } from '../need-packages.js';
import { ffmpeg } from './ffmpeg.js';
import { markedJpeg } from './marks.js';

const SAMPLES = '/usr/share/forensics-samples/original-files';

/** Noise that compresses to about the size of a webcam's frames: 35 Mbit/s at 720p30, and twice that at 1080p30. */
export function webcamFrames(width, height) {
  const random = seeded(1);
  const raw = { width: width / 4, height: height / 4, channels: 3 };
  const frame = () =>
    sharp(
      Uint8Array.from({ length: 3 * raw.width * raw.height }, () => 88 + 80 * random()),
      { raw },
    )
      .resize(width, height)
      .jpeg({ quality: 72, optimiseCoding: false })
      .toBuffer();
  return Promise.all(Array.from({ length: 5 }, frame));
}

export async function markedNoise(size, count = 64) {
  const noise = await webcamFrames(size.width, size.height);
  const marked = async (_, id) =>
    markedJpeg(
      await sharp(noise[id % noise.length])
        .raw()
        .toBuffer(),
      size,
      id,
      72,
    );
  return { size, jpegs: await Promise.all(Array.from({ length: count }, marked)) };
}

/** A hand-held phone video from Debian's forensics-samples-files, forwards and backwards, at 720p. */
export async function markedFootage(quality = 95, filters = 'null') {
  // The package recommends the JPEG library, so a relay that decodes this footage is measured with it.
  needPackages('forensics-samples-files', 'libturbojpeg0');
  const size = { width: 1280, height: 720 };
  const raw = await ffmpeg(
    `-i ${SAMPLES}/movie1/VID_20191220_170832.mp4 -an -vsync 0 -vf scale=1280:720,${filters} -pix_fmt rgb24 -f rawvideo -`,
  );
  const bytes = 3 * size.width * size.height;
  const forwards = Array.from({ length: raw.length / bytes }, (_, at) =>
    raw.subarray(at * bytes, (at + 1) * bytes),
  );
  const frames = [...forwards, ...forwards.slice(1, -1).reverse()];
  return {
    size,
    jpegs: await Promise.all(frames.map((rgb, id) => markedJpeg(Buffer.from(rgb), size, id, quality))),
  };
}

let footage;

/** With a sensor's noise, which brings it to a webcam's 35 Mbit/s. */
export const webcamFootage = () => (footage ??= markedFootage(85, 'noise=alls=7:allf=t'));
