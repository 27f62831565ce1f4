import { fileURLToPath } from 'node:url';
import type { ChannelOptions } from '@grpc/grpc-js';
import protobuf from 'protobufjs';
import { MAX_MESSAGE_BYTES } from '../model/limits.js';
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
export const seatCodec = seatCodecOf(seatMethod);

export const channelOptions: ChannelOptions = {
  'grpc.max_receive_message_length': MAX_MESSAGE_BYTES,
  // The default of 64 kB allows less than one frame per round trip. Acknowledgements bound the queue.
  'grpc-node.flow_control_window': 8 << 20,
  'grpc-node.max_session_memory': 256,
  'grpc.enable_channelz': 0,
};
