// The relay's own messages on a browser's WebSocket or data channel.
import { Subject } from 'rxjs';
import type { SeatToRelay } from '../../../model/seat.js';
import { seatCodec } from '../../../transport/messages.js';
import { codedLink } from '../../../transport/tunnel/message-link.js';

export { codec as callCodec, seatCodec } from '../../../transport/messages.js';

/** What is sent before the socket opens waits for that. `incoming$` is the caller's to end. */
export function bytesOver(socket: WebSocket | RTCDataChannel) {
  const incoming$ = new Subject<Uint8Array>();
  const early: Uint8Array[] = [];
  function send(bytes: Uint8Array): void {
    const state = socket.readyState;
    if (state === 'connecting' || state === WebSocket.CONNECTING) early.push(bytes);
    else if (state === 'open' || state === WebSocket.OPEN) socket.send(bytes as Uint8Array<ArrayBuffer>);
  }
  socket.binaryType = 'arraybuffer';
  socket.onopen = () => early.splice(0).forEach(send);
  socket.onmessage = ({ data }: MessageEvent<ArrayBuffer>) => incoming$.next(new Uint8Array(data));
  return { incoming$, send, close: () => socket.close(), abort: () => socket.close() };
}

export function seatOver(channel: RTCDataChannel): SeatToRelay {
  const bytes = bytesOver(channel);
  channel.onclose = () => bytes.incoming$.complete();
  return codedLink(bytes, seatCodec.encodeClient, seatCodec.decodeRelay);
}
