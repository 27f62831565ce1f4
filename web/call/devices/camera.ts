/**
 * Goal: each frame stamped, on the page's clock, for when it was captured.
 *
 * A frame's own timestamp is even but counts from an origin that differs between browsers. The quickest
 * delivery bounds that origin. While the tab shows, the preview's capture times fix it exactly, and so
 * show how long the camera takes to deliver, which is then kept for when it is hidden.
 *
 * Rejected: stamping on arrival, which puts the picture late by the camera's latency and all its jitter.
 */
import { Observable, type Subscriber } from 'rxjs';
import type { Picture } from '../../../model/media.js';
import { SlidingMinimum } from '../../../model/basics/sliding-minimum.js';
import { pageClock } from '../clock.js';
import { MAX_LATENCY_US } from './frame-times.js';
import { copyOf, hold, release, unheld } from './held-frames.js';
import { copyPreview, frameOf, onEachShown, watchPreview } from './preview-frames.js';

const ORIGIN_PERIOD_US = 5_000_000;

function timestampOf(preview: HTMLVideoElement): number {
  const frame = frameOf(preview);
  const timestamp = frame?.timestamp ?? NaN;
  frame?.close();
  return timestamp;
}

function readTrack(
  track: MediaStreamTrack,
  preview: HTMLVideoElement,
  copies: () => boolean,
  subscriber: Subscriber<Picture>,
): void {
  const reader = new MediaStreamTrackProcessor({ track }).readable.getReader();
  const origins = new SlidingMinimum(ORIGIN_PERIOD_US);
  let originUs = NaN;
  let latencyUs = 0;
  let shown = 0;
  onEachShown(preview, subscriber, (capturedUs) => {
    if (capturedUs === undefined || shown++ % 10 > 0) return;
    const foundUs = timestampOf(preview) + originUs - capturedUs;
    if (foundUs >= 0 && foundUs < MAX_LATENCY_US) latencyUs = foundUs;
  });
  subscriber.add(() => void reader.cancel().catch(() => {}));
  const read = async (): Promise<void> => {
    for (let image; (image = (await reader.read()).value);) {
      const nowUs = pageClock.nowUs();
      const frame = image;
      originUs = origins.add(nowUs - frame.timestamp, nowUs);
      const capturedUs = frame.timestamp + originUs - latencyUs;
      const copied = copies() && (await copyOf(frame).finally(() => frame.close()));
      frame.close();
      subscriber.next(copied ? hold(copied, capturedUs) : unheld(capturedUs));
      if (subscriber.closed) return release();
    }
  };
  read().catch((error) => subscriber.error(error));
}

export const framesOf = (
  track: MediaStreamTrack,
  preview: HTMLVideoElement,
  fps: number,
  copies: () => boolean,
): Observable<Picture> =>
  new Observable((subscriber) => {
    preview.srcObject = new MediaStream([track]);
    // Autoplay would pause it whenever it is scrolled out of view.
    preview.play().catch(() => {});
    if (typeof VideoFrame === 'undefined') copyPreview(preview, fps, copies, subscriber);
    else if ('MediaStreamTrackProcessor' in window) readTrack(track, preview, copies, subscriber);
    else watchPreview(preview, fps, copies, subscriber);
    return () => {
      preview.srcObject = null;
      release();
    };
  });
