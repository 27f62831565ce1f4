import { logVerbosity, Server, ServerCredentials, setLogVerbosity } from '@grpc/grpc-js';
import type { ServerDuplexStream } from '@grpc/grpc-js';
import { Subject } from 'rxjs';
import { formatAddress, isLoopback, type Address } from '../config/address.js';
import { FarcamError, UsageError } from '../model/errors.js';
import type { ClientMessage, LinkToClient, RelayMessage, Unreadable } from '../model/link.js';
import type { PairingStore } from '../config/pairing-store.js';
import { admitLink } from './admission.js';
import { callMethod, channelOptions, codec } from './grpc-service.js';
import { serverIdentity } from './server-identity.js';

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

async function credentialsFor(
  address: Address,
  pairing: PairingStore | undefined,
): Promise<ServerCredentials> {
  if (!pairing && isLoopback(address.host)) return ServerCredentials.createInsecure();
  if (!pairing?.grants().length) {
    throw new UsageError(
      `Nobody is paired, and with TLS or beyond loopback only paired clients may call. Run "farcam pair NAME" with the same --state-dir.`,
    );
  }
  const { pem, ca } = await serverIdentity(pairing);
  return ServerCredentials.createSsl(
    Buffer.from(ca),
    [{ cert_chain: Buffer.from(pem), private_key: Buffer.from(pem) }],
    true,
  );
}

/** Serves the uplink, and hands each new stream to `accept`. With `pairing`, over mutual TLS. */
export async function listen(
  address: Address,
  pairing: PairingStore | undefined,
  accept: (link: LinkToClient) => void,
): Promise<Listener> {
  const credentials = await credentialsFor(address, pairing);
  // The library would print a bind failure a second time, in its own words.
  if (!process.env.GRPC_VERBOSITY) setLogVerbosity(logVerbosity.NONE);
  const server = new Server({ ...channelOptions, 'grpc.max_concurrent_streams': 8 });
  const method = {
    ...callMethod,
    requestDeserialize: codec.decodeClient,
    responseSerialize: codec.encodeRelay,
  };
  function take(call: ServerDuplexStream<Incoming, RelayMessage>): void {
    if (!pairing) return accept(linkOver(call));
    const serial = call.getAuthContext().sslPeerCertificate?.serialNumber.toLowerCase() ?? '';
    admitLink<Incoming, RelayMessage>(linkOver(call), () => pairing.admit('certificate', serial), accept);
  }
  server.addService({ Call: method }, { Call: take });

  const port = await new Promise<number>((resolve, reject) => {
    server.bindAsync(formatAddress(address), credentials, (error, bound) => {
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
