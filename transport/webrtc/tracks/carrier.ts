/**
 * Goal: bring Farcam's own packets to a browser as they are, so that the downlink has the uplink's pacing and repair.
 *
 * Each packet rides as the payload of one packet of an Opus track. The page takes it out with an encoded
 * transform, ahead of the browser's jitter buffer. Its reports return on an unreliable data channel.
 *
 * Limits: a browser without RTCRtpScriptTransform gets the downlink by TCP.
 *
 * Rejected: a data channel for the media. SCTP halves its rate at each loss, and queues sound behind the screen.
 * Also real tracks, whose delay and lip sync a page can neither set nor measure.
 */
import { filter, mergeMap, type Observable } from 'rxjs';
import type { DatagramPipe } from '../../../model/paths/datagrams.js';
import type { Link } from '../../../model/link.js';
import { newRtp, RTP_HEADER_BYTES } from '../rtp.js';

export const CARRIER_SSRC = 0x4643_4252;
/** The labels of the page's data channels. */
export const LABELS = { reports: 'reports', input: 'input' };
/** Any rising timestamp will do. This is that of 10 ms of sound. */
const STEP = 480;

export function carrierPipe(
  peer: DatagramPipe & {
    channels$: Observable<Pick<Link<Uint8Array, never>, 'incoming$'> & { label: string }>;
  },
  payloadType: number,
): DatagramPipe {
  let sequence = 0;
  return {
    opened$: peer.opened$,
    incoming$: peer.channels$.pipe(
      filter(({ label }) => label === LABELS.reports),
      mergeMap(({ incoming$ }) => incoming$),
    ),
    send(packet) {
      const header = {
        payloadType,
        marker: false,
        sequence,
        timestamp: STEP * sequence++,
        ssrc: CARRIER_SSRC,
      };
      const carrier = newRtp(header, packet.length);
      carrier.set(packet, RTP_HEADER_BYTES);
      peer.send(carrier);
    },
    close: () => peer.close(),
  };
}
