// The host's screen that is on show, for the pointer to aim at and to look at.
import { BehaviorSubject } from 'rxjs';
import { WHOLE } from '../../../model/pointer/area.js';
import type { Aim } from '../../../model/pointer/arrangement.js';
import type { Grey } from '../../../model/pointer/changes.js';
import type { Feed } from '../../../model/seat.js';
import { screenSurface } from './screen-surface.js';

/** Enough to see a cursor by, and a quarter of the work of 1080p. */
const GLANCE_WIDTH = 960;

/** For a relay that has no feed, or says nothing of it. */
export const WHOLE_SCREEN: Aim = { picture: WHOLE, span: WHOLE };

export interface Shown {
  feed: Feed | undefined;
  /** Undefined until the relay has answered for this feed. */
  aim: Aim | undefined;
}

export const surface = screenSurface();
export const shown$ = new BehaviorSubject<Shown>({ feed: undefined, aim: WHOLE_SCREEN });

const canvas = document.createElement('canvas');
let last: { key: string; grey: Grey } | undefined;

/** The picture on show. It is the same object until that changes, and undefined while there is none. */
export function look(closely = false): Grey | undefined {
  const { image, size, frames } = surface;
  const key = `${frames} ${closely}`;
  if (!image) return undefined;
  if (last?.key === key) return last.grey;
  const shrink = closely ? 1 : Math.ceil(size.width / GLANCE_WIDTH);
  const width = (canvas.width = Math.round(size.width / shrink));
  const height = (canvas.height = Math.round(size.height / shrink));
  const context = canvas.getContext('2d', { willReadFrequently: true })!;
  context.drawImage(image, 0, 0, width, height);
  const rgba = context.getImageData(0, 0, width, height).data;
  const data = new Uint8Array(width * height);
  for (let at = 0; at < data.length; at++)
    data[at] = (2 * rgba[4 * at]! + 5 * rgba[4 * at + 1]! + rgba[4 * at + 2]!) >> 3;
  last = { key, grey: { data, width, height } };
  return last.grey;
}
