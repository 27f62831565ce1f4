// Runs in the page, in place of getUserMedia: the stimulus as a camera and a microphone on one clock.
import { stimulusSound } from '../../media/sources/stimulus.js';
import { colourOf, DARK, DEFAULT_SCHEDULE, latestEvent } from '../../model/measuring/stimulus.js';
import { generateDevices } from './device-generator.js';

// Kept now, since the page may then have it taken away.
const { VideoFrame } = window;
const schedule = { ...DEFAULT_SCHEDULE, seconds: Infinity, warmupSeconds: 0 };
const WIDTH = 1280;
const HEIGHT = 720;
const planes = new Uint8Array(1.5 * WIDTH * HEIGHT);

/** In I420, as a camera delivers it. */
function frame(id, timestamp) {
  const atUs = Math.round((id * 1e6) / 30);
  const event = latestEvent(schedule, atUs, 30);
  const [r, g, b] = event && atUs < event.endUs ? colourOf(event.code) : DARK;
  const luma = WIDTH * HEIGHT;
  const chroma = (WIDTH * HEIGHT) / 4;
  planes.fill(16 + 0.257 * r + 0.504 * g + 0.098 * b, 0, luma);
  planes
    .fill(128 - 0.148 * r - 0.291 * g + 0.439 * b, luma, luma + chroma)
    .fill(128, luma, luma + chroma / 12);
  planes
    .fill(128 + 0.439 * r - 0.368 * g - 0.071 * b, luma + chroma)
    .fill(128, luma + chroma, luma + chroma + chroma / 12);
  for (let block = 0; block < 10; block++)
    planes.fill(
      block === 0 || (block > 1 && (id >> (block - 2)) & 1) ? 235 : 16,
      128 * block,
      128 * (block + 1),
    );
  for (let y = 1; y < HEIGHT / 12; y++) planes.copyWithin(y * WIDTH, 0, WIDTH);
  const colorSpace = { matrix: 'smpte170m', primaries: 'bt709', transfer: 'iec61966-2-1', fullRange: false };
  return new VideoFrame(planes, {
    format: 'I420',
    codedWidth: WIDTH,
    codedHeight: HEIGHT,
    colorSpace,
    timestamp,
  });
}

generateDevices(frame, (first, samples) => stimulusSound(schedule, 30, first, samples));
