// The codecs of the .proto in Node.js, for every transport.
import { fileURLToPath } from 'node:url';
import protobuf from 'protobufjs';
import { asBuffer } from '../model/basics/bytes.js';
import { codecOf } from './codec.js';
import { protobufOf } from './protobuf.js';
import { seatCodecOf } from './seat-codec.js';

const root = protobuf.loadSync(fileURLToPath(new URL('farcam.proto', import.meta.url)));

const methodOf = (rpc: string) => ({
  path: `/farcam.v1.Relay/${rpc}`,
  requestStream: true,
  responseStream: true,
  ...protobufOf<Buffer>(root, rpc),
});

/** The two RPCs, with their protobuf encoders. */
export const callMethod = methodOf('Call');
export const seatMethod = methodOf('Seat');

export const codec = codecOf(callMethod);
/** For a message that was put together from datagrams. */
export const decodeBundle = (bytes: Uint8Array) => codec.decodeClient(asBuffer(bytes));
export const seatCodec = seatCodecOf(seatMethod);
