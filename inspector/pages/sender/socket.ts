// The relay's own messages, each in one WebSocket message.
import protobuf from 'protobufjs/light.js';
import { Subject } from 'rxjs';
import type { Link, LinkToRelay } from '../../../model/link.js';
import type { SeatToRelay } from '../../../model/seat.js';
import { codecOf, type Protobuf } from '../../../transport/codec.js';
import { seatCodecOf } from '../../../transport/seat-codec.js';
import { socketUrl } from '../dom.js';

/** The .proto, as the build parsed it. */
declare const PROTO: protobuf.INamespace;
const root = protobuf.Root.fromJSON(PROTO);

function method(request: string, response: string): Protobuf<Uint8Array> {
  const [up, down] = [root.lookupType(request), root.lookupType(response)];
  const write = (type: protobuf.Type) => (message: object) => type.encode(type.fromObject(message)).finish();
  // These options must match those in transport/grpc-service.ts.
  const read = (type: protobuf.Type) => (bytes: Uint8Array) =>
    type.toObject(type.decode(bytes), { longs: Number, enums: String, defaults: true, oneofs: true });
  return {
    requestSerialize: write(up),
    requestDeserialize: read(up),
    responseSerialize: write(down),
    responseDeserialize: read(down),
  };
}

function dial<In, Out>(
  path: string,
  encode: (message: Out) => Uint8Array,
  decode: (bytes: Uint8Array) => In | undefined,
): Link<In, Out> {
  const socket = Object.assign(new WebSocket(socketUrl(path)), { binaryType: 'arraybuffer' });
  const [incoming$, early] = [new Subject<In>(), [] as Out[]];
  function send(message: Out): void {
    if (socket.readyState === WebSocket.CONNECTING) early.push(message);
    else if (socket.readyState === WebSocket.OPEN) socket.send(encode(message));
  }
  socket.onopen = () => early.splice(0).forEach(send);
  socket.onmessage = ({ data }: MessageEvent<ArrayBuffer>) => {
    const message = decode(new Uint8Array(data));
    if (message) incoming$.next(message);
  };
  socket.onclose = ({ wasClean }) =>
    wasClean ? incoming$.complete() : incoming$.error(new Error('The relay cannot be reached.'));
  return { incoming$, send, close: () => socket.close(), abort: () => socket.close() };
}

const call = codecOf(method('ClientMessage', 'RelayMessage'));
export const dialCall = (): LinkToRelay => dial('/send/call', call.encodeClient, call.decodeRelay);

const seat = seatCodecOf(method('SeatRequest', 'SeatEvent'));
export const dialSeat = (): SeatToRelay => dial('/send/seat', seat.encodeClient, seat.decodeRelay);
