// Pictures stay in the browser's own memory. What the stages carry is a token for one.
import type { Picture, Size } from '../../../model/media.js';

/** The most frames held: one in the encoder, one waiting for the link and one waiting for its sound. */
const HELD = 3;

export interface Held extends Size {
  image: VideoFrame | ImageBitmap;
}

let scratch = new Uint8Array(0);
const held = new Map<Uint8Array, Held>();

export function release(keep = 0): void {
  for (const [token, { image }] of held) {
    if (held.size <= keep) return;
    held.delete(token);
    image.close();
  }
}

export function hold(frame: Held, capturedUs: number): Picture {
  const data = new Uint8Array(1);
  held.set(data, frame);
  release(HELD);
  return { format: 'held', data, capturedUs };
}

/** A picture that nothing will encode, and that only shows the camera to be running. */
export function unheld(capturedUs: number): Picture {
  release();
  return { format: 'held', data: new Uint8Array(1), capturedUs };
}

export function heldAs(token: Uint8Array): Held {
  const frame = held.get(token);
  if (!frame) throw new Error('The camera has moved on.');
  return frame;
}

export async function bitmapOf(source: ImageBitmapSource): Promise<Held> {
  const image = await createImageBitmap(source);
  return { image, width: image.width, height: image.height };
}

/** A camera has as few as two buffers, and stops while they are held. */
export async function copyOf(frame: VideoFrame & { rotation?: number; flip?: boolean }): Promise<Held> {
  const { format, visibleRect, timestamp, displayWidth: width, displayHeight: height } = frame;
  // An encoder would leave a phone's picture on its side.
  if (!format || !visibleRect || frame.rotation || frame.flip) return bitmapOf(frame);
  if (scratch.length < frame.allocationSize()) scratch = new Uint8Array(frame.allocationSize());
  const layout = await frame.copyTo(scratch);
  const shape = {
    codedWidth: visibleRect.width,
    codedHeight: visibleRect.height,
    displayWidth: width,
    displayHeight: height,
  };
  return {
    image: new VideoFrame(scratch, {
      ...shape,
      format,
      timestamp,
      layout,
      colorSpace: frame.colorSpace.toJSON(),
    }),
    width,
    height,
  };
}
