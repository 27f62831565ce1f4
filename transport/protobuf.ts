// The protobuf readers and writers of one RPC, for Node.js and for the page.
import type protobuf from 'protobufjs/light.js';
import type { Protobuf } from './codec.js';
import { screenProtobuf } from './protobuf-limits.js';

/** The build generates the messages' types with the same options. */
export const CONVERSION = { longs: Number, enums: String, defaults: true, oneofs: true };

export function protobufOf<Bytes extends Uint8Array>(root: protobuf.Root, rpc: string): Protobuf<Bytes> {
  const { requestType, responseType } = root.resolveAll().lookup(`farcam.v1.Relay.${rpc}`) as protobuf.Method;
  const writer = (type: protobuf.Type) => (message: object) =>
    type.encode(type.fromObject(message)).finish() as Bytes;
  const reader = (type: protobuf.Type) => (bytes: Bytes) => {
    screenProtobuf(type, bytes);
    return type.toObject(type.decode(bytes), CONVERSION);
  };
  const request = root.lookupType(requestType);
  const response = root.lookupType(responseType);
  return {
    requestSerialize: writer(request),
    requestDeserialize: reader(request),
    responseSerialize: writer(response),
    responseDeserialize: reader(response),
  };
}
