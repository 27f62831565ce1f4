import type { ChannelOptions } from '@grpc/grpc-js';
import { MAX_MESSAGE_BYTES } from '../../model/limits.js';

/** HTTP/2's default of 64 kB allows less than one frame per round trip. Acknowledgements bound the queue. */
export const WINDOW_BYTES = 8 << 20;

export const channelOptions: ChannelOptions = {
  'grpc.max_receive_message_length': MAX_MESSAGE_BYTES,
  // Only a client heeds this. The relay widens its own window in stream-guard.ts.
  'grpc-node.flow_control_window': WINDOW_BYTES,
  'grpc-node.max_session_memory': 256,
  'grpc.enable_channelz': 0,
};
