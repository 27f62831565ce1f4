import { TLSSocket } from 'node:tls';
import { logVerbosity, Server, ServerCredentials, setLogVerbosity } from '@grpc/grpc-js';
import type { ServerDuplexStream } from '@grpc/grpc-js';
import { Subject } from 'rxjs';
import { formatAddress, isLoopback, type Address } from '../../config/address.js';
import type { PairingStore } from '../../config/pairing-store.js';
import { FarcamError, UsageError } from '../../model/errors.js';
import type { Link, LinkToClient, Refusal } from '../../model/link.js';
import type { Surroundings } from '../../model/ports.js';
import type { SeatToClient } from '../../model/seat.js';
import type { Coding } from '../codec.js';
import { callMethod, codec, seatCodec, seatMethod } from '../messages.js';
import { admitLink } from '../pairing/admission.js';
import { serialIfSigned } from '../pairing/certificates.js';
import { GuardedPort, whyNotBound, type Connection } from '../pairing/guarded-port.js';
import { ServerIdentity } from '../pairing/server-identity.js';
import { channelOptions } from './channel-options.js';
import { connectionOfCall, guardStreams, type Received } from './stream-guard.js';

/** A client that leaves this many messages unread is not listening. */
const MAX_UNSENT = 4096;
/** How long streams get to end by themselves at shutdown. */
const SHUTDOWN_MS = 300;

type Call<In, Out> = ServerDuplexStream<Received<In>, Out>;

export interface Listener {
  /** With the port that the system chose, if 0 was asked for. */
  address: Address;
  close(): Promise<void>;
}

export interface Acceptors {
  call: (link: LinkToClient) => void;
  seat: (link: SeatToClient) => void;
}

function requirePairing(address: Address, pairing: PairingStore | undefined): void {
  if (pairing ? pairing.hasGrants() : isLoopback(address.host)) return;
  throw new UsageError(
    `Nobody is paired${pairing ? ` in ${pairing.folder}` : ''}, and with TLS or beyond loopback only paired clients may call. Run "farcam pair NAME" with the same --state-dir.`,
  );
}

/** The serial number of the certificate that the caller holds the key to, if the authority signed it. */
function serialOf({ socket, refused }: Connection, authority: string): string | undefined {
  const certificate = socket instanceof TLSSocket ? socket.getPeerX509Certificate() : undefined;
  const serial = serialIfSigned(certificate, authority);
  if (serial === undefined)
    refused(certificate ? 'Its credential is from another relay.' : 'It showed no credential.');
  return serial;
}

async function openPort(address: Address, identity: ServerIdentity | undefined, surroundings: Surroundings) {
  const tls = identity && {
    identity: () => identity.current(),
    ALPNProtocols: ['h2'],
    requestCert: true,
    // `serialOf` judges the certificate.
    rejectUnauthorized: false,
  };
  return GuardedPort.open(address, { ...surroundings, ...(tls && { tls }) }).catch((error) => {
    if (error instanceof FarcamError) throw error;
    throw new FarcamError(
      `Cannot listen on ${formatAddress(address)}: ${whyNotBound(error)}. Choose another --listen.`,
    );
  });
}

/** Serves the uplink and the seat, and hands on each new stream. With `pairing`, over mutual TLS. */
export async function listen(
  address: Address,
  pairing: PairingStore | undefined,
  accept: Acceptors,
  surroundings: Surroundings,
): Promise<Listener> {
  requirePairing(address, pairing);
  if (!process.env.GRPC_VERBOSITY) setLogVerbosity(logVerbosity.NONE);
  for (const trouble of pairing?.troubles() ?? []) surroundings.log('warn', trouble);
  const identity = pairing && new ServerIdentity(pairing, surroundings.log);
  const port = await openPort(address, identity, surroundings);
  const server = new Server({
    ...channelOptions,
    'grpc.max_concurrent_streams': 8,
    interceptors: [guardStreams(port, surroundings.clock)],
  });
  // TLS has ended at the port.
  const injector = server.createConnectionInjector(ServerCredentials.createInsecure());
  const serials = new WeakMap<Connection, string>();
  port.onConnection = (socket) => {
    const connection = port.connectionOf(socket);
    const serial = connection && identity ? serialOf(connection, identity.authority) : '';
    if (!connection || serial === undefined) return void socket.destroy();
    serials.set(connection, serial);
    injector.injectConnection(socket);
  };

  function serve<In, Out>(
    method: typeof callMethod,
    coding: Coding<In, Out | Refusal>,
    take: (link: Link<In, Out | Refusal>) => void,
  ): void {
    const handle = (call: Call<In, Out | Refusal>): void => {
      const link = linkOver(call);
      const connection = connectionOfCall.get(call.metadata);
      if (!connection) return link.abort();
      const admit = () => pairing?.admit('certificate', serials.get(connection) ?? '');
      admitLink(link, connection, admit, take);
    };
    const requestDeserialize = (bytes: Buffer): Received<In> => ({
      message: coding.decodeClient(bytes),
      bytes: bytes.length,
    });
    server.addService(
      { method: { ...method, requestDeserialize, responseSerialize: coding.encodeRelay } },
      { method: handle },
    );
  }
  serve(callMethod, codec, accept.call);
  serve(seatMethod, seatCodec, accept.seat);

  return {
    address: { ...address, port: port.port },
    close: () =>
      new Promise((resolve) => {
        port.stopListening();
        const timer = setTimeout(finish, SHUTDOWN_MS);
        function finish(): void {
          clearTimeout(timer);
          server.forceShutdown();
          port.close();
          resolve();
        }
        server.tryShutdown(finish);
      }),
  };
}

function linkOver<In, Out>(call: Call<In, Out>): Link<In, Out> {
  const incoming$ = new Subject<In>();
  call.on('data', ({ message }: Received<In>) => incoming$.next(message));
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
