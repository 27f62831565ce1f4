// Holds each gRPC stream to its own limits.
import { constants, type ServerHttp2Stream } from 'node:http2';
import { ServerInterceptingCall, status, type Metadata, type ServerInterceptor } from '@grpc/grpc-js';
import type { Clock } from '../../model/clock.js';
import type { Connection, GuardedPort } from '../pairing/guarded-port.js';
import { StreamLimits } from '../stream-limits.js';
import { WINDOW_BYTES } from './channel-options.js';
import { beforeStatus, limitMessages, streamOf } from './private-members.js';

/** A message as the deserializer wraps it, since a stream cannot carry one that is undefined. */
export interface Received<In> {
  message: In;
  bytes: number;
}

/** The connection of each call, by the metadata that its handler is given. */
export const connectionOfCall = new WeakMap<Metadata, Connection>();

/** Widens the flow-control window once a caller is admitted. Until then the default bounds what it may send ahead. */
function widenWindow({ session }: ServerHttp2Stream): void {
  if (!session || session.destroyed || (session.state.effectiveLocalWindowSize ?? 0) >= WINDOW_BYTES) return;
  session.settings({ initialWindowSize: WINDOW_BYTES });
  session.setLocalWindowSize(WINDOW_BYTES);
}

export const guardStreams =
  (port: GuardedPort, clock: Clock): ServerInterceptor =>
  (_method, call) => {
    const connection = port.connectionOf(call.getConnectionInfo());
    const limits = new StreamLimits(clock);
    limitMessages(call, limits.maxBytes);

    // RFC 9113, section 8.1: a server that has finished its answer may tell the client to stop sending.
    const stream = streamOf(call);
    const stopReading = () => setImmediate(() => stream.close(constants.NGHTTP2_NO_ERROR));
    stream.once('wantTrailers', () => setImmediate(stopReading));
    let breached = false;
    beforeStatus(call, (code) => {
      if (code === status.RESOURCE_EXHAUSTED && !breached) connection?.refused(limits.tooLong);
      // An answer without messages has no separate trailers.
      if (!stream.headersSent) stopReading();
    });

    return new ServerInterceptingCall(call, {
      start: (next) =>
        next({
          onReceiveMetadata(metadata, pass) {
            if (connection) connectionOfCall.set(metadata, connection);
            pass(metadata);
          },
          onReceiveMessage(received: Received<unknown>, pass) {
            const breach = limits.breach(received.bytes);
            if (!breach) return pass(received);
            breached = true;
            connection?.refused(breach);
            call.sendStatus({ code: status.RESOURCE_EXHAUSTED, details: breach });
          },
        }),
      sendMessage(message: { type: string }, next) {
        limits.sent(message);
        limitMessages(call, limits.maxBytes);
        if (message.type === 'welcome') widenWindow(stream);
        next(message);
      },
    });
  };
