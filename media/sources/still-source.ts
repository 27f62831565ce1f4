import type { Clock } from '../../model/clock.js';
import type { Picture, VideoMode } from '../../model/media.js';
import type { Source } from '../../model/ports.js';
import { paced } from './paced.js';
import { Still } from '../picture/still.js';

/** A camera that looks at one picture without end. A still has no age, so every frame is stamped as new. */
export async function stillCamera(path: string, mode: VideoMode, clock: Clock): Promise<Source<Picture>> {
  const data = await (await Still.read(path)).toJpeg(mode);
  const media$ = paced<Picture>(clock, 0, mode.fps, (frame) => ({
    format: 'mjpeg',
    data,
    capturedUs: (frame * 1e6) / mode.fps,
  }));
  return { stableSpec: `file:${path}`, mayIdle: true, media$, close: () => Promise.resolve() };
}
