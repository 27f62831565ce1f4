// Reaches the socket of a gRPC client, which the library shows to nothing but its credentials' connector.
import type { Socket } from 'node:net';
import type { ChannelCredentials } from '@grpc/grpc-js';

/** Nothing is sent on a socket until `examine` has resolved, and nothing at all if it rejects. */
export function onSocket(credentials: ChannelCredentials, examine: (socket: Socket) => unknown): void {
  const createConnector = credentials._createSecureConnector.bind(credentials);
  credentials._createSecureConnector = (...args) => {
    const connector = createConnector(...args);
    const connect = connector.connect.bind(connector);
    connector.connect = async (socket) => (await examine(socket), connect(socket));
    return connector;
  };
}

/**
 * Returns the way to reset the connection that these credentials will secure. A socket that is merely closed goes on
 * sending what the kernel holds.
 */
export function resetterOf(credentials: ChannelCredentials): () => void {
  let socket: Socket | undefined;
  onSocket(credentials, (opened) => (socket = opened));
  return () => void (socket?.readyState === 'open' && socket.resetAndDestroy());
}
