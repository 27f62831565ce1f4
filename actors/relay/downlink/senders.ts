// What the senders of the host's sound and screens have in common, and the one for clients that decode nothing.
import type { Sound } from '../../../model/media.js';
import type { ScreenFeedback } from '../../../model/seat.js';
import type { Outlet } from './outlet.js';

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
    if (!outlet.hasRoom(kind === 'sound' ? 'audio' : 'video')) return drop();
    const packet = { data, capturedUs, enqueuedUs: 0 };
    outlet.send(kind === 'sound' ? { audio: [packet] } : { video: packet, audio: [] });
  },
  status: () => ({ codec: kind === 'sound' ? 'pcm' : 'mjpeg', path: 'tcp' }),
});
