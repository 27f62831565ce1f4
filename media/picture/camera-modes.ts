import type { VideoMode } from '../../model/media.js';

/** `fps` is the highest rate at that size. */
export interface CameraMode extends VideoMode {
  format: 'mjpeg' | 'yuyv';
}

/**
 * The mode to ask of a camera. Keeping the rate matters most, then not having to enlarge, then the
 * shape, then the fewest spare pixels. Between equals MJPEG wins, since it passes through untouched.
 */
export function bestMode<T extends CameraMode>(modes: readonly T[], wanted: VideoMode): T | undefined {
  const costs = ({ width, height, fps, format }: T): number[] => [
    // The margin lets 29.97 stand for 30.
    Math.max(0, 0.9 * wanted.fps - fps),
    Math.max(0, Math.min(wanted.width / width, wanted.height / height) - 1),
    Math.round(20 * Math.abs(Math.log(width / height / (wanted.width / wanted.height)))),
    width * height,
    format === 'mjpeg' ? 0 : 1,
  ];
  return modes.toSorted((a, b) => {
    const other = costs(b);
    return costs(a).reduce((order, cost, index) => order || cost - other[index]!, 0);
  })[0];
}
