import { logVerbosity, Server, ServerCredentials, setLogVerbosity } from '@grpc/grpc-js';
import type { ServerDuplexStream } from '@grpc/grpc-js';
import { Subject } from 'rxjs';
import { formatAddress, requireLoopback, type Address } from '../config/address.js';
import { FarcamError } from '../model/errors.js';
import type { ClientMessage, LinkToClient, RelayMessage, Unreadable } from '../model/link.js';
import { callMethod, channelOptions } from './grpc-service.js';
import { clientFromWire, MALFORMED, relayToWire } from './wire.js';

/** A client that leaves this many messages unread is not listening. */
const MAX_UNSENT = 4096;
/** How long streams get to end by themselves at shutdown. */
const SHUTDOWN_MS = 300;

type Incoming = ClientMessage | Unreadable;

export interface Listener {
  /** With the port that the system chose, if 0 was asked for. */
  address: Address;
  close(): Promise<void>;
}

/** Serves the uplink, and hands each new stream to `accept`. */
export async function listen(address: Address, accept: (link: LinkToClient) => void): Promise<Listener> {
  requireLoopback(address, '--listen');
  // The library would print a bind failure a second time, in its own words.
  if (!process.env.GRPC_VERBOSITY) setLogVerbosity(logVerbosity.NONE);
  const server = new Server({ ...channelOptions, 'grpc.max_concurrent_streams': 8 });
  const method = {
    ...callMethod,
    requestDeserialize: decode,
    responseSerialize: (message: RelayMessage) => callMethod.responseSerialize(relayToWire(message)),
  };
  server.addService(
    { Call: method },
    { Call: (call: ServerDuplexStream<Incoming, RelayMessage>) => accept(linkOver(call)) },
  );

  const port = await new Promise<number>((resolve, reject) => {
    server.bindAsync(formatAddress(address), ServerCredentials.createInsecure(), (error, bound) => {
      if (!error) return resolve(bound);
      const cause = error.message.includes('EADDRINUSE')
        ? 'the port is in use. Stop the other program or choose another port with --listen.'
        : error.message;
      reject(new FarcamError(`Cannot listen on ${formatAddress(address)}: ${cause}`));
    });
  });

  return {
    address: { ...address, port },
    close: () =>
      new Promise((resolve) => {
        const timer = setTimeout(finish, SHUTDOWN_MS);
        function finish(): void {
          clearTimeout(timer);
          server.forceShutdown();
          resolve();
        }
        server.tryShutdown(finish);
      }),
  };
}

/** Never throws, because gRPC would end the whole call over one bad message. */
function decode(bytes: Buffer): Incoming {
  try {
    return clientFromWire(callMethod.requestDeserialize(bytes));
  } catch {
    return MALFORMED;
  }
}

function linkOver(call: ServerDuplexStream<Incoming, RelayMessage>): LinkToClient {
  const incoming$ = new Subject<Incoming>();
  call.on('data', (message: Incoming) => incoming$.next(message));
  for (const event of ['end', 'cancelled', 'error']) call.on(event, () => incoming$.complete());
  const close = (): void => {
    if (call.writable) call.end();
  };
  return {
    incoming$,
    send(message) {
      if (call.writableLength > MAX_UNSENT) incoming$.complete();
      else if (call.writable) call.write(message);
    },
    close,
    // A gRPC server cannot reset a stream, and has only small messages waiting anyway.
    abort: close,
  };
}
