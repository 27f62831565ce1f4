// The page's end of the downlink on a WebRTC connection. transport/webrtc/tracks/carrier.ts says how it works.
import { NEVER, Subject } from 'rxjs';
import type { Deadlines, Receiver, DownlinkEnd } from '../../../model/paths/datagrams.js';
import { attempt } from '../../../model/errors.js';
import type { SeatToRelay } from '../../../model/seat.js';
import { BundleReceiver } from '../../../transport/webrtc/bundles/receiver.js';
import { LABELS } from '../../../transport/webrtc/tracks/carrier.js';
import { pageClock, scriptUrl } from '../clock.js';
import { callCodec, seatOver } from '../connect/messages.js';

/** Each packet is handed to the page and none to the browser's decoder, so the track stays silent. */
const UNWRAP = `onrtctransform = ({ transformer }) =>
  transformer.readable.pipeTo(new WritableStream({ write: ({ data }) => postMessage(data.slice(0)) })).catch(() => {})`;
/** Reports that have queued are of no use. */
const MAX_UNSENT_BYTES = 4096;

export const HAS_DOWNLINK = 'RTCRtpScriptTransform' in window;

export class TracksDownlink implements DownlinkEnd {
  private readonly incoming$ = new Subject<Uint8Array>();
  private readonly worker = new Worker(scriptUrl(UNWRAP));
  private readonly reports: RTCDataChannel;

  /** It must be made before the offer. */
  constructor(private readonly connection: RTCPeerConnection) {
    const { receiver } = connection.addTransceiver('audio', { direction: 'recvonly' });
    receiver.transform = new RTCRtpScriptTransform(this.worker);
    this.worker.onmessage = ({ data }: MessageEvent<ArrayBuffer>) =>
      this.incoming$.next(new Uint8Array(data));
    this.reports = connection.createDataChannel(LABELS.reports, { ordered: false, maxRetransmits: 0 });
  }

  receive(playout: Deadlines): Receiver {
    const { reports, incoming$ } = this;
    const send = (report: Uint8Array): void => {
      if (reports.readyState === 'open' && reports.bufferedAmount < MAX_UNSENT_BYTES)
        attempt(() => reports.send(report as Uint8Array<ArrayBuffer>));
    };
    return new BundleReceiver(
      pageClock,
      { opened$: NEVER, incoming$, send, close() {} },
      playout,
      callCodec.decodeClient,
    );
  }

  get takesInput(): boolean {
    return this.reports.readyState === 'open';
  }

  dialSeat(): SeatToRelay {
    return seatOver(this.connection.createDataChannel(LABELS.input));
  }

  close(): void {
    this.worker.terminate();
    this.incoming$.complete();
  }
}
