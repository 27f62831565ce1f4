import { TLSSocket } from 'node:tls';
import { logVerbosity, Server, ServerCredentials, setLogVerbosity } from '@grpc/grpc-js';
import type { Metadata, ServerDuplexStream } from '@grpc/grpc-js';
import { Subject } from 'rxjs';
import { formatAddress, isLoopback, type Address } from '../../config/net/address.js';
import type { PairingStore } from '../../config/stores/pairing-store.js';
import { FarcamError, UsageError } from '../../model/errors.js';
import type { Identity, Link, LinkToClient, Refusal } from '../../model/link.js';
import type { Surroundings } from '../../model/ports.js';
import type { SeatToClient } from '../../model/seat.js';
import { callMethod, codec, seatCodec, seatMethod, type Coding } from '../messages.js';
import { admitLink } from '../pairing/admission.js';
import { serialIfSigned } from '../pairing/certificates.js';
import { GuardedPort, whyNotBound, type Connection } from '../pairing/guarded-port.js';
import { ONLY_OWN_USER } from '../pairing/local-user.js';
import { ServerIdentity } from '../pairing/server-identity.js';
import { channelOptions } from './channel-options.js';
import { expectOwnProcess } from './own-process.js';
import { connectionOfCall, guardStreams, type Received } from './stream-guard.js';

/** A stream is ended once its client leaves this many messages unread. */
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

/** Who may call. With `required`, only those who are paired. Otherwise also this user and root, without TLS. */
export interface Callers {
  store: PairingStore | undefined;
  required: boolean;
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

async function openPort(
  address: Address,
  { store, required }: Callers,
  identity: ServerIdentity | undefined,
  surroundings: Surroundings,
) {
  const tls = identity && {
    optional: !required,
    identity() {
      // No certificate is made for a relay that has never paired, so an unknown caller cannot make it create an authority.
      if (required || store?.hasGrants()) return identity.current();
      throw new FarcamError('It began TLS, but nobody is paired with this relay.');
    },
    ALPNProtocols: ['h2'],
    requestCert: true,
    // `serialOf` judges the certificate.
    rejectUnauthorized: false,
  };
  return GuardedPort.open(address, { ...surroundings, tellUsers: !required, ...(tls && { tls }) }).catch(
    (error) => {
      if (error instanceof FarcamError) throw error;
      throw new FarcamError(
        `Cannot listen on ${formatAddress(address)}: ${whyNotBound(error)}. Choose another --listen.`,
      );
    },
  );
}

/** Serves the uplink and the seat, and hands on each new stream. A credential is shown by mutual TLS. */
export async function listen(
  address: Address,
  callers: Callers,
  accept: Acceptors,
  surroundings: Surroundings,
): Promise<Listener> {
  const pairing = callers.store;
  requirePairing(address, callers.required ? pairing : undefined);
  if (!process.env.GRPC_VERBOSITY) setLogVerbosity(logVerbosity.NONE);
  for (const trouble of pairing?.troubles() ?? []) surroundings.log('warn', trouble);
  const identity = pairing && new ServerIdentity(pairing, surroundings.log);
  const port = await openPort(address, callers, identity, surroundings);
  const bound = { ...address, port: port.port };
  const ownProcess = expectOwnProcess(bound);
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
    if (!connection) return void socket.destroy();
    if (identity && socket instanceof TLSSocket) {
      const serial = serialOf(connection, identity.authority);
      if (serial === undefined) return void socket.destroy();
      serials.set(connection, serial);
    }
    injector.injectConnection(socket);
  };

  function admit(connection: Connection, metadata: Metadata): Identity | undefined {
    const serial = serials.get(connection);
    if (pairing && serial !== undefined) return pairing.admit('certificate', serial);
    if (port.isOwnUser(connection.socket) || ownProcess.isShownIn(metadata)) return undefined;
    throw new FarcamError(
      `${ONLY_OWN_USER} Run "farcam pair NAME" as the relay's user, and give the file to --credential.`,
    );
  }

  function serve<In, Out>(
    method: typeof callMethod | typeof seatMethod,
    coding: Coding<In, Out | Refusal>,
    take: (link: Link<In, Out | Refusal>) => void,
  ): void {
    const handle = (call: Call<In, Out | Refusal>): void => {
      const link = linkOver(call);
      const connection = connectionOfCall.get(call.metadata);
      if (!connection) return link.abort();
      admitLink(link, connection, () => admit(connection, call.metadata), take);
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
    address: bound,
    close: () =>
      new Promise((resolve) => {
        ownProcess.end();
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
