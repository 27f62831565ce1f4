import type { Frame } from 'node-av/lib';
import { noteGarbage } from '../../../model/basics/garbage.js';
import type { PlanarPicture } from '../../picture/planar-picture.js';

/** The planes of an 8-bit 4:2:0 frame, for another encoder. They are a copy, so they may outlive the frame. */
export function planarCopy(frame: Frame): PlanarPicture {
  const { width, height } = frame;
  const packed = frame.toBuffer();
  noteGarbage(packed.length);
  const chromaWidth = Math.ceil(width / 2);
  const cb = width * height;
  const cr = cb + chromaWidth * Math.ceil(height / 2);
  const planes = [
    { bytes: packed.subarray(0, cb), strideBytes: width },
    { bytes: packed.subarray(cb, cr), strideBytes: chromaWidth },
    { bytes: packed.subarray(cr), strideBytes: chromaWidth },
  ];
  return { width, height, planes };
}
