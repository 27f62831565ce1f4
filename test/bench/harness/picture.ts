// Judges the frames that a contender has shown.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { percentile } from '../../../model/basics/numbers.js';
import { FFMPEG, ffmpeg } from '../../support/media/ffmpeg.js';
import { finished, start } from '../../support/processes.js';
import { temporaryFolder } from '../../support/suite.js';

/** One frame in this many is compared with its source. It shares no factor with the footage's length. */
export const SSIM_EVERY = 17;

/**
 * The time spent in freezes, as WebRTC's statistics define one: an interval between frames of at least three
 * times the mean of the last 30, and at least 150 ms above that mean. The span's ends count as frames.
 */
export function frozenMs(frames, fromUs, toUs) {
  const times = [fromUs, ...frames.map(({ atUs }) => atUs), toUs];
  const intervals = times.slice(1).map((atUs, index) => (atUs - times[index]) / 1000);
  const frozen = intervals.filter((ms, index) => {
    const recent = intervals.slice(Math.max(0, index - 30), index);
    const mean = recent.length < 5 ? 1000 / 30 : recent.reduce((a, b) => a + b) / recent.length;
    return ms >= Math.max(3 * mean, mean + 150);
  });
  return frozen.reduce((a, b) => a + b, 0);
}

function saved(parts) {
  const path = join(temporaryFolder(), 'frames');
  writeFileSync(path, Buffer.concat(parts));
  return path;
}

/** The Y planes, one after another, as they are stored. */
export const lumaOf = (jpegs) =>
  ffmpeg(`-f mjpeg -i ${saved(jpegs)} -vsync 0 -vf extractplanes=y -f rawvideo -`);

/** By FFmpeg's own filter. `format` is its options for both inputs. */
async function ssimOf(format, shown, sources) {
  const line = `${format} -i ${saved(shown)} ${format} -i ${saved(sources)} -lavfi ssim -f null -`;
  const { stderr } = await finished(start(FFMPEG, line.split(' ')));
  return Number(/All:([\d.]+)/.exec(stderr)[1]);
}

/** Of two lists of JPEGs, over all planes. */
export const ssim = (shown, sources) => ssimOf('-f mjpeg', shown, sources);

/** Of luma alone, which a browser gives out without converting it. */
export const lumaSsim = async (luma, sources, { width, height }) =>
  ssimOf(`-f rawvideo -pix_fmt gray -s ${width}x${height}`, [luma], [await lumaOf(sources)]);

export const p95DelayMs = (frames) =>
  percentile(
    frames.map(({ delayMs }) => delayMs),
    0.95,
  ) ?? NaN;
