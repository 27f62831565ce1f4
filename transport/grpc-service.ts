import { fileURLToPath } from 'node:url';
import type { ChannelOptions, MethodDefinition, ServiceDefinition } from '@grpc/grpc-js';
import { loadSync } from '@grpc/proto-loader';
import { MAX_MESSAGE_BYTES } from '../model/limits.js';
import { codecOf } from './codec.js';
import { seatCodecOf } from './seat-codec.js';

// These options must match those in scripts/build.js.
const definition = loadSync(fileURLToPath(new URL('farcam.proto', import.meta.url)), {
  longs: Number,
  enums: String,
  defaults: true,
  oneofs: true,
});

const service = definition['farcam.v1.Relay'] as ServiceDefinition;

/** The two RPCs, with their protobuf encoders. */
export const callMethod = service.Call as MethodDefinition<object, object>;
export const seatMethod = service.Seat as MethodDefinition<object, object>;

export const codec = codecOf(callMethod);
export const seatCodec = seatCodecOf(seatMethod);

export const channelOptions: ChannelOptions = {
  'grpc.max_receive_message_length': MAX_MESSAGE_BYTES,
  // The default of 64 kB allows less than one frame per round trip. Acknowledgements bound the queue.
  'grpc-node.flow_control_window': 8 << 20,
  'grpc-node.max_session_memory': 256,
  'grpc.enable_channelz': 0,
};
