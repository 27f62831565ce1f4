import { logVerbosity, Server, ServerCredentials, setLogVerbosity } from '@grpc/grpc-js';
import type { ServerDuplexStream } from '@grpc/grpc-js';
import { Subject } from 'rxjs';
import { formatAddress, isLoopback, type Address } from '../config/address.js';
import { FarcamError, UsageError } from '../model/errors.js';
import type { Link, LinkToClient, Refusal } from '../model/link.js';
import type { SeatToClient } from '../model/seat.js';
import type { PairingStore } from '../config/pairing-store.js';
import { admitLink } from './admission.js';
import { callMethod, channelOptions, codec, seatCodec, seatMethod } from './grpc-service.js';
import { serverIdentity } from './server-identity.js';

/** A client that leaves this many messages unread is not listening. */
const MAX_UNSENT = 4096;
/** How long streams get to end by themselves at shutdown. */
const SHUTDOWN_MS = 300;

/** Wrapped, since a stream cannot carry a message that is undefined. */
type Call<In, Out> = ServerDuplexStream<{ message: In }, Out>;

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
  acceptSeat: (link: SeatToClient) => void = (link) => link.abort(),
): Promise<Listener> {
  const credentials = await credentialsFor(address, pairing);
  // The library would print a bind failure a second time, in its own words.
  if (!process.env.GRPC_VERBOSITY) setLogVerbosity(logVerbosity.NONE);
  const server = new Server({ ...channelOptions, 'grpc.max_concurrent_streams': 8 });
  function serve<In, Out>(
    method: typeof callMethod,
    {
      decodeClient,
      encodeRelay,
    }: { decodeClient: (bytes: Buffer) => In; encodeRelay: (message: Out | Refusal) => Buffer },
    take: (link: Link<In, Out | Refusal>) => void,
  ): void {
    const handle = (call: Call<In, Out | Refusal>): void => {
      if (!pairing) return take(linkOver(call));
      const serial = call.getAuthContext().sslPeerCertificate?.serialNumber.toLowerCase() ?? '';
      admitLink(linkOver(call), () => pairing.admit('certificate', serial), take);
    };
    const requestDeserialize = (bytes: Buffer) => ({ message: decodeClient(bytes) });
    server.addService(
      { method: { ...method, requestDeserialize, responseSerialize: encodeRelay } },
      { method: handle },
    );
  }
  serve(callMethod, codec, accept);
  serve(seatMethod, seatCodec, acceptSeat);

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

function linkOver<In, Out>(call: Call<In, Out>): Link<In, Out> {
  const incoming$ = new Subject<In>();
  call.on('data', ({ message }: { message: In }) => incoming$.next(message));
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
