// What the senders of the host's sound and screens have in common, and the one for clients that decode nothing.
import type { Sound } from '../../../model/media.js';
import type { ScreenFeedback } from '../../../model/seat.js';
import type { Outlet } from './outlet.js';

/** Queueing at which media is held back, so that a slow viewer misses some and is never behind. */
export const QUEUEING_US = { sound: 250_000, screen: 50_000 };

/** Sends one of the host's sources to one viewer. */
export interface HostSender {
  take(media: Sound): void;
  follow?(feedback: ScreenFeedback): void;
  status(): { codec: string; path: 'udp' | 'tcp' };
  close?(): void;
}

/** Every JPEG or packet of PCM, as it was captured. */
export const asCaptured = (outlet: Outlet, kind: 'sound' | 'screen', drop: () => void): HostSender => ({
  take({ data, capturedUs }) {
    if (outlet.streamQueuedUs > QUEUEING_US[kind]) return drop();
    const packet = { data, capturedUs, enqueuedUs: 0 };
    outlet.send(kind === 'sound' ? { audio: [packet] } : { video: packet, audio: [] }, undefined);
  },
  status: () => ({ codec: kind === 'sound' ? 'pcm' : 'mjpeg', path: 'tcp' }),
});
