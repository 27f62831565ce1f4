import type { Size } from '../../model/media.js';
import { grey, Mosaic } from '../jpeg/mosaic.js';

// A camera, and no words: the far side of the call sees this, mirrored or not, in any language.
const CAMERA = [
  ' ###########     ',
  '#############   #',
  '#############  ##',
  '############# ###',
  '############# ###',
  '############# ###',
  '#############  ##',
  '#############   #',
  ' ###########     ',
];

/** What the host sees while there is no fresh picture. */
export const slate = (size: Size): Uint8Array =>
  new Mosaic(size).fill(grey(24)).stencil(grey(56), CAMERA, 0.22).toJpeg();
