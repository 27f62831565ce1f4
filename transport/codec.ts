import type { ClientMessage, RelayMessage, Unreadable } from '../model/link.js';
import type { ClientMessage__Output } from './generated/farcam/v1/ClientMessage.js';
import type { RelayMessage__Output } from './generated/farcam/v1/RelayMessage.js';
import { clientFromWire, clientToWire, MALFORMED, relayFromWire, relayToWire } from './wire.js';

export interface Protobuf<Bytes> {
  requestSerialize(message: object): Bytes;
  requestDeserialize(bytes: Bytes): unknown;
  responseSerialize(message: object): Bytes;
  responseDeserialize(bytes: Bytes): unknown;
}

export function attempt<T>(decode: () => T): T | undefined {
  try {
    return decode();
  } catch {
    return undefined;
  }
}

/** Messages to and from bytes, for every transport. Decoding never throws, so one bad message ends no call. */
export const codecOf = <Bytes>(protobuf: Protobuf<Bytes>) => ({
  encodeClient: (message: ClientMessage): Bytes => protobuf.requestSerialize(clientToWire(message)),
  encodeRelay: (message: RelayMessage): Bytes => protobuf.responseSerialize(relayToWire(message)),
  decodeClient: (bytes: Bytes): ClientMessage | Unreadable =>
    attempt(() => clientFromWire(protobuf.requestDeserialize(bytes) as ClientMessage__Output)) ?? MALFORMED,
  decodeRelay: (bytes: Bytes): RelayMessage | undefined =>
    attempt(() => relayFromWire(protobuf.responseDeserialize(bytes) as RelayMessage__Output)),
});
