/**
 * Goal: each of a camera's frames, in a browser that shows a track but cannot hand its frames over.
 *
 * The preview is looked at several times for each frame, and a frame is new if its pixels are. Where a look is
 * costly or impossible, the preview is copied when it says that it has shown a frame, and by a timer while hidden.
 *
 * Limits: that timer is not in step with the camera, so it repeats some frames and misses others.
 *
 * Rejected: the preview's callback alone. Firefox calls it once a second in a hidden tab, and counts no frames there.
 */
import type { Subscriber } from 'rxjs';
import { every } from '../../../model/clock.js';
import type { Picture } from '../../../model/media.js';
import { pageClock } from '../clock.js';
import { FrameTimes, MAX_LATENCY_US } from './frame-times.js';
import { bitmapOf, copyOf, hold, unheld } from './held-frames.js';

/** The share of the page's time that copying may take. On a slow device frames give way, so that sound does not. */
const MAX_COPYING = 0.2;

/** A camera's frames come unevenly, so several looks are needed for each. */
const LOOKS_PER_FRAME = 4;
/** If none of the first looks is this quick, frames are not in the page's memory, and each look fetches one. */
const QUICK_LOOK = { us: 2000, among: 20 };
/** No camera is slower. A shared window can be still for longer, or change where it is not looked at. */
const STILL_US = 150_000;

type Shown = (capturedUs: number | undefined) => void;

export function onEachShown(preview: HTMLVideoElement, subscriber: Subscriber<Picture>, shown: Shown): void {
  const turn: VideoFrameRequestCallback = (_, { captureTime }) => {
    if (subscriber.closed) return;
    preview.requestVideoFrameCallback(turn);
    shown(captureTime === undefined ? undefined : captureTime * 1000);
  };
  preview.requestVideoFrameCallback?.(turn);
}

/** Undefined while the element has no frame to give, which can be so even just after it showed one. */
export function frameOf(preview: HTMLVideoElement): VideoFrame | undefined {
  try {
    return new VideoFrame(preview);
  } catch {
    return undefined;
  }
}

/** The pixels along the middle of a frame, across and down. A camera's noise makes them differ in each. */
async function sampleOf(frame: VideoFrame): Promise<Uint8Array> {
  const { x, y, width, height } = frame.visibleRect!;
  // Colour is kept for each two rows and columns.
  const across = { rect: { x, y: y + 2 * (height >> 2), width, height: 2 } };
  const down = { rect: { x: x + 2 * (width >> 2), y, width: 2, height } };
  const split = frame.allocationSize(across);
  const sample = new Uint8Array(split + frame.allocationSize(down));
  await Promise.all([frame.copyTo(sample, across), frame.copyTo(sample.subarray(split), down)]);
  return sample;
}

/** For a browser that gives the preview's frame for nothing, but does not say when there is a new one. */
export function watchPreview(
  preview: HTMLVideoElement,
  fps: number,
  copies: () => boolean,
  subscriber: Subscriber<Picture>,
): void {
  const times = new FrameTimes(fps);
  let last: Uint8Array = new Uint8Array(0);
  let changedUs = -Infinity;
  let takenUs = -Infinity;
  let slowLooks = 0;
  let looking = false;
  let watching = true;

  async function look(frame: VideoFrame, nowUs: number): Promise<void> {
    const sampling = sampleOf(frame);
    slowLooks = pageClock.nowUs() - nowUs > QUICK_LOOK.us ? slowLooks + 1 : -Infinity;
    const sample = await sampling;
    if (slowLooks >= QUICK_LOOK.among) throw new Error('Looking takes too long.');
    const changed = sample.some((value, at) => value !== last[at]);
    last = sample;
    if (changed) changedUs = nowUs;
    else if (nowUs - changedUs < STILL_US || nowUs - takenUs < 0.9e6 / fps) return;
    takenUs = nowUs;
    const capturedUs = times.stamp(nowUs);
    const copied = copies() && (await copyOf(frame));
    if (!subscriber.closed) subscriber.next(copied ? hold(copied, capturedUs) : unheld(capturedUs));
    else if (copied) copied.image.close();
  }

  async function turn(): Promise<void> {
    const nowUs = pageClock.nowUs();
    const frame = watching && !looking && frameOf(preview);
    if (!frame) return;
    looking = true;
    await look(frame, nowUs).catch(() => {
      watching = false;
      stop();
      copyPreview(preview, fps, copies, subscriber);
    });
    frame.close();
    looking = false;
  }

  const stop = every(pageClock, 1000 / fps / LOOKS_PER_FRAME, () => void turn());
  subscriber.add(stop);
  onEachShown(preview, subscriber, (capturedUs) => {
    if (capturedUs === undefined || looking) return;
    // The frame that was shown may not have been noticed yet.
    void turn().then(() => times.noteCaptureTime(capturedUs));
  });
}

/** For a browser that hands no frames over cheaply. */
export function copyPreview(
  preview: HTMLVideoElement,
  fps: number,
  copies: () => boolean,
  subscriber: Subscriber<Picture>,
): void {
  let shownUs = -Infinity;
  let latencyUs = 0;
  let restUntilUs = 0;
  const copy = async (): Promise<void> => {
    const startUs = pageClock.nowUs();
    if (startUs < restUntilUs) return;
    const capturedUs = startUs - latencyUs;
    if (!copies()) return subscriber.next(unheld(capturedUs));
    restUntilUs = Infinity;
    // It fails while the preview has no picture yet.
    const copied = await bitmapOf(preview).catch(() => undefined);
    restUntilUs = startUs + (pageClock.nowUs() - startUs) / MAX_COPYING;
    if (subscriber.closed) copied?.image.close();
    else if (copied) subscriber.next(hold(copied, capturedUs));
  };
  onEachShown(preview, subscriber, (capturedUs) => {
    if (document.hidden) return;
    shownUs = pageClock.nowUs();
    // Without a capture time, a frame has waited for the screen about this long.
    latencyUs = Math.min(MAX_LATENCY_US, capturedUs === undefined ? 0.5e6 / fps : shownUs - capturedUs);
    void copy();
  });
  // A hidden tab shows nothing, though its video goes on.
  subscriber.add(
    every(pageClock, 1000 / fps, () => void (pageClock.nowUs() - shownUs > 3e6 / fps && copy())),
  );
}
