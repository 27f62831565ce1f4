// Pictures stay in the browser's own memory. What the stages carry is a token for one.
import type { Picture, Size } from '../../../model/media.js';

/** One in the encoder, one waiting for the link and one for its sound. More would starve the camera of buffers. */
const HELD = 3;

export interface Held extends Size {
  image: VideoFrame | HTMLCanvasElement;
}

const held = new Map<Uint8Array, Held>();

export function release(keep = 0): void {
  for (const [token, { image }] of held) {
    if (held.size <= keep) return;
    held.delete(token);
    if ('close' in image) image.close();
  }
}

export function hold(frame: Held, capturedUs: number): Picture {
  const data = new Uint8Array(1);
  held.set(data, frame);
  release(HELD);
  return { format: 'held', data, capturedUs };
}

export function heldAs(token: Uint8Array): Held {
  const frame = held.get(token);
  if (!frame) throw new Error('The camera has moved on.');
  return frame;
}
