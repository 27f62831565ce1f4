import type { ChannelOptions } from '@grpc/grpc-js';
import { MAX_MESSAGE_BYTES } from '../../model/limits.js';

export const channelOptions: ChannelOptions = {
  'grpc.max_receive_message_length': MAX_MESSAGE_BYTES,
  // The default of 64 kB allows less than one frame per round trip. Acknowledgements bound the queue.
  'grpc-node.flow_control_window': 8 << 20,
  'grpc-node.max_session_memory': 256,
  'grpc.enable_channelz': 0,
};
