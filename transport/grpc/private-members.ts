/**
 * Every use of what grpc-js keeps private. package.json pins its version, and test/transport/grpc-private-members.test.ts
 * fails if one of these members changes.
 *
 * Its public interface has one limit on message length for a whole server, goes on reading a stream that it has ended,
 * and shows a client's socket to nobody.
 */
import type { ServerHttp2Stream } from 'node:http2';
import type { Socket } from 'node:net';
import type { ChannelCredentials, ServerInterceptingCallInterface, status } from '@grpc/grpc-js';

/** The call that a server's first interceptor is given. */
type ServerCall = ServerInterceptingCallInterface;

interface Hidden {
  stream: ServerHttp2Stream;
  decoder: { maxReadMessageLength: number };
  /** For a message that comes compressed. */
  maxReceiveMessageSize: number;
}

export const streamOf = (call: ServerCall): ServerHttp2Stream => (call as ServerCall & Hidden).stream;

/** From now on, a longer message ends this call with RESOURCE_EXHAUSTED, before it is read. */
export function limitMessages(call: ServerCall, maxBytes: number): void {
  const hidden = call as ServerCall & Hidden;
  hidden.decoder.maxReadMessageLength = hidden.maxReceiveMessageSize = maxBytes;
}

/** Also tells of the library's own refusal of a long message, which passes through no interceptor. */
export function beforeStatus(call: ServerCall, listener: (code: status) => void): void {
  const sendStatus = call.sendStatus.bind(call);
  call.sendStatus = (ending) => {
    listener(ending.code);
    sendStatus(ending);
  };
}

/** Nothing is sent on a client's socket until `examine` has resolved, and nothing at all if it rejects. */
export function onSocket(credentials: ChannelCredentials, examine: (socket: Socket) => unknown): void {
  const createConnector = credentials._createSecureConnector.bind(credentials);
  credentials._createSecureConnector = (...args) => {
    const connector = createConnector(...args);
    const connect = connector.connect.bind(connector);
    connector.connect = async (socket) => (await examine(socket), connect(socket));
    return connector;
  };
}
