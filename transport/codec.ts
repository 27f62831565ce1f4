import { attempt } from '../model/errors.js';
import type { ClientMessage, RelayMessage, Unreadable } from '../model/link.js';
import type { ClientMessage__Output } from './generated/farcam/v1/ClientMessage.js';
import type { RelayMessage__Output } from './generated/farcam/v1/RelayMessage.js';
import { OversizedError } from './protobuf-limits.js';
import { clientFromWire, clientToWire, MALFORMED, relayFromWire, relayToWire } from './wire.js';

export interface Protobuf<Bytes> {
  requestSerialize(message: object): Bytes;
  requestDeserialize(bytes: Bytes): unknown;
  responseSerialize(message: object): Bytes;
  responseDeserialize(bytes: Bytes): unknown;
}

/** The relay's half of a codec. */
export interface Coding<In, Out> {
  decodeClient: (bytes: Buffer) => In;
  encodeRelay: (message: Out) => Buffer;
}

/** Messages to and from bytes, for every transport. Decoding never throws, so one bad message ends no call. */
export const codecOf = <Bytes>(protobuf: Protobuf<Bytes>) => ({
  encodeClient: (message: ClientMessage): Bytes => protobuf.requestSerialize(clientToWire(message)),
  encodeRelay: (message: RelayMessage): Bytes => protobuf.responseSerialize(relayToWire(message)),
  decodeClient: (bytes: Bytes): ClientMessage | Unreadable => {
    try {
      return clientFromWire(protobuf.requestDeserialize(bytes) as ClientMessage__Output);
    } catch (error) {
      return error instanceof OversizedError ? { type: 'unreadable', reason: 'oversized' } : MALFORMED;
    }
  },
  decodeRelay: (bytes: Bytes): RelayMessage | undefined =>
    attempt(() => relayFromWire(protobuf.responseDeserialize(bytes) as RelayMessage__Output)),
});
