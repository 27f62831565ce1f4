// Messages to and from bytes, for every transport and for the page. Decoding never throws, so one bad message ends no call.
import { asBuffer } from '../model/basics/bytes.js';
import { attempt } from '../model/errors.js';
import type { ClientMessage, RelayMessage, Unreadable } from '../model/link.js';
import type { SeatEvent, SeatRequest } from '../model/seat.js';
import { OversizedError } from './protobuf-limits.js';
import { callMethod, seatMethod } from './protobuf.js';
import { eventFromWire, eventToWire, requestFromWire, requestToWire } from './seat-codec.js';
import { clientFromWire, MALFORMED, relayFromWire, toWire } from './wire.js';

export { callMethod, seatMethod };

/** The relay's half of a codec. */
export interface Coding<In, Out> {
  decodeClient: (bytes: Buffer) => In;
  encodeRelay: (message: Out) => Buffer;
}

export const codec = {
  encodeClient: (message: ClientMessage) => callMethod.requestSerialize(toWire(message)),
  encodeRelay: (message: RelayMessage) => callMethod.responseSerialize(toWire(message)),
  decodeClient: (bytes: Uint8Array): ClientMessage | Unreadable => {
    try {
      return clientFromWire(callMethod.requestDeserialize(bytes));
    } catch (error) {
      return error instanceof OversizedError ? { type: 'unreadable', reason: 'oversized' } : MALFORMED;
    }
  },
  decodeRelay: (bytes: Uint8Array) => attempt(() => relayFromWire(callMethod.responseDeserialize(bytes))),
};

/** For a message that was put together from datagrams, in Node.js. */
export const decodeBundle = (bytes: Uint8Array) => codec.decodeClient(asBuffer(bytes));

export const seatCodec = {
  encodeClient: (request: SeatRequest) => seatMethod.requestSerialize(requestToWire(request)),
  encodeRelay: (event: SeatEvent) => seatMethod.responseSerialize(eventToWire(event)),
  decodeClient: (bytes: Uint8Array) => attempt(() => requestFromWire(seatMethod.requestDeserialize(bytes))),
  decodeRelay: (bytes: Uint8Array) => attempt(() => eventFromWire(seatMethod.responseDeserialize(bytes))),
};
