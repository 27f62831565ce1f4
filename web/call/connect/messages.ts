// The relay's own messages as bytes, and on a data channel.
import { Subject } from 'rxjs';
import type { SeatEvent, SeatRequest, SeatToRelay } from '../../../model/seat.js';
import { seatCodec } from '../../../transport/messages.js';

export { codec as callCodec, seatCodec } from '../../../transport/messages.js';

export function seatOver(channel: RTCDataChannel): SeatToRelay {
  const incoming$ = new Subject<SeatEvent>();
  const early: SeatRequest[] = [];
  function send(request: SeatRequest): void {
    if (channel.readyState === 'connecting') early.push(request);
    else if (channel.readyState === 'open')
      channel.send(seatCodec.encodeClient(request) as Uint8Array<ArrayBuffer>);
  }
  channel.binaryType = 'arraybuffer';
  channel.onopen = () => early.splice(0).forEach(send);
  channel.onmessage = ({ data }: MessageEvent<ArrayBuffer>) => {
    const event = seatCodec.decodeRelay(new Uint8Array(data));
    if (event) incoming$.next(event);
  };
  channel.onclose = () => incoming$.complete();
  return { incoming$, send, close: () => channel.close(), abort: () => channel.close() };
}
