// Reads pictures from a file or URL as a call would, but without waiting for their time.
import { Demuxer } from '../../../media/ffmpeg/input/demuxer.js';
import { openInput, requireTrack } from '../../../media/ffmpeg/input/input.js';
import { picturesOf } from '../../../media/ffmpeg/input/pictures.js';
import { Timeline } from '../../../media/ffmpeg/input/timeline.js';
import { near } from '../checks.js';

/** Stands still, so that no frame is late however busy the computer is. */
const STOPPED = { nowUs: () => 0 };

/** Up to `count` pictures. Each has `atMs`, its place in the footage. */
export async function picturesIn(location, mode, { count = Infinity, clock = STOPPED, loop = false } = {}) {
  const remote = location.includes('://');
  const nowUs = () => clock.nowUs();
  const input = await openInput({ kind: remote ? 'url' : 'file', location }, nowUs);
  const demuxer = new Demuxer(input, { remote, loop, nowUs });
  const timeline = new Timeline(clock, demuxer);
  const originUs = timeline.place(0);
  const pictures = [];
  demuxer.want('camera', true);
  try {
    const playing = { clock, demuxer, timeline, stream: requireTrack(input, 'camera') };
    for await (const picture of picturesOf(playing, mode)) {
      if (pictures.push({ ...picture, atMs: (picture.capturedUs - originUs) / 1000 }) >= count) break;
    }
  } finally {
    await demuxer.close();
  }
  return pictures;
}

export const nearColour = (rgb, expected, tolerance = 5) =>
  expected.forEach((value, channel) => near(rgb[channel], value, tolerance, `channel ${channel} of ${rgb}`));
