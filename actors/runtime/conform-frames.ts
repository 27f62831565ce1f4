import { Observable, type MonoTypeOperatorFunction } from 'rxjs';
import { isTurned } from '../../media/jpeg/exif.js';
import { inspectJpeg, withHuffmanTables, type JpegInfo } from '../../media/jpeg/jpeg.js';
import { messageOf } from '../../model/errors.js';
import { MAX_PICTURE_SIDE } from '../../model/limits.js';
import type { Picture, Size } from '../../model/media.js';
import type { Converter, VideoDemand } from '../../model/ports.js';
import type { StageEnv } from './stage.js';

const examine = (picture: Picture): JpegInfo | Size | undefined =>
  picture.format === 'yuyv' ? picture : inspectJpeg(picture.data);

/**
 * Makes each picture's `data` an upright baseline JPEG of the mode's size that fits `maxFrameBytes`.
 * One that already is passes at once and untouched.
 * While one is being converted only the newest waits, so a slow converter costs frames, never freshness.
 */
export function conformFrames<T extends Picture>(
  { mode: size, maxFrameBytes }: Pick<VideoDemand, 'mode' | 'maxFrameBytes'>,
  converter: Converter,
  { drops, log }: StageEnv,
): MonoTypeOperatorFunction<T> {
  return (pictures$) =>
    new Observable((subscriber) => {
      let converting = false;
      let waiting: T | undefined;

      function take(picture: T): void {
        if (picture.format === 'held') return subscriber.next(picture);
        const found = examine(picture);
        if (!found) return drops.add('video', 'malformed');
        if (Math.max(found.width, found.height) > MAX_PICTURE_SIDE) return drops.add('video', 'oversized');
        const fits = found.width === size.width && found.height === size.height;
        const data = fits && 'baseline' in found && found.baseline && withHuffmanTables(picture.data, found);
        if (data && data.length <= maxFrameBytes && !isTurned(data))
          return subscriber.next({ ...picture, data });
        void convert(picture);
      }

      async function convert(picture: T): Promise<void> {
        converting = true;
        try {
          subscriber.next({ ...picture, data: await converter.toJpeg(picture, size, maxFrameBytes) });
        } catch (error) {
          log('debug', `A picture could not be converted: ${messageOf(error)}`, 'convert');
          drops.add('video', 'undecodable');
        }
        converting = false;
        const next = waiting;
        waiting = undefined;
        if (next && !subscriber.closed) take(next);
      }

      return pictures$.subscribe({
        next(picture) {
          if (!converting) return take(picture);
          if (waiting) drops.add('video', 'converter-busy');
          waiting = picture;
        },
        error: (error) => subscriber.error(error),
      });
    });
}
