// The relay's own messages as bytes, and on a data channel.
import protobuf from 'protobufjs/light.js';
import { Subject } from 'rxjs';
import type { SeatEvent, SeatRequest, SeatToRelay } from '../../../model/seat.js';
import { codecOf } from '../../../transport/codec.js';
import { protobufOf } from '../../../transport/protobuf.js';
import { seatCodecOf } from '../../../transport/seat-codec.js';

/** The .proto, as the build parsed it. */
declare const PROTO: protobuf.INamespace;
const root = protobuf.Root.fromJSON(PROTO);

export const callCodec = codecOf(protobufOf(root, 'Call'));
export const seatCodec = seatCodecOf(protobufOf(root, 'Seat'));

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
