// A TCP port, with or without TLS, that bounds strangers and says why it refuses them. gRPC and HTTP sit on it.
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { createServer, type AddressInfo, type Server, type Socket } from 'node:net';
import { createServer as createTlsServer, type SecureContextOptions, type TlsOptions } from 'node:tls';
import type { Address } from '../../config/net/address.js';
import type { TrustedProxies } from '../../config/net/trusted-proxies.js';
import { unmapped } from '../../model/basics/ip-address.js';
import { pause, type Clock } from '../../model/clock.js';
import { codeOf, messageOf } from '../../model/errors.js';
import type { Log } from '../../model/ports.js';
import { isOwnUser } from './local-user.js';
import { proxiedSlot } from './proxied-slot.js';
import { UNAUTHENTICATED_LIMITS, UnauthenticatedLimiter, type Slot } from './unauthenticated-limiter.js';

/** The most connections to one port, admitted ones included. */
export const MAX_CONNECTIONS = 256;

/** Handshakes begin this far apart, since a burst of them would hold up a call's sound. */
const HANDSHAKE_GAP_US = 10_000;

export interface PortOptions {
  clock: Clock;
  log: Log;
  /** Their connections are not limited as strangers. Each request on one is, through `callerOn`. */
  proxies?: TrustedProxies | undefined;
  /** Finds out of each plain connection whether it is this user's or root's, for `isOwnUser`. */
  tellUsers?: boolean;
  tls?: TlsOptions & {
    /** Plain connections are taken too. `identity` is then first asked when somebody begins a handshake. */
    optional?: boolean;
    /** Asked before each handshake. While it answers with the same object, nothing is loaded again. */
    identity(): Promise<SecureContextOptions>;
  };
}

/** The far end of a connection, as a socket and gRPC both give it. */
interface Remote {
  remoteAddress?: string | undefined;
  remotePort?: number | undefined;
}

export interface Connection extends Omit<Slot, 'end'> {
  /** Above TLS, once there is any. */
  socket: Socket;
  /** Logs why something on this connection was refused. */
  refused: (reason: string) => void;
}

/** Whoever has sent one request. */
export interface Caller extends Connection {
  /** Whether the connection is a proxy's, which other callers will use next. */
  proxied: boolean;
  /** The request and its answer are over. */
  end(): void;
}

const keyOf = ({ remoteAddress, remotePort }: Remote): string => `${remoteAddress} ${remotePort}`;

const HANDSHAKE_FAILURES: [RegExp, string][] = [
  [/HTTP_REQUEST|WRONG_VERSION_NUMBER/, 'It does not use TLS. It needs https://, or --credential.'],
  [/ALERT_(UNKNOWN_CA|BAD_CERTIFICATE|CERTIFICATE)/, "It does not trust this relay's certificate."],
  [/ECONNRESET/, "It hung up during the TLS handshake, as one does that distrusts this relay's certificate."],
];

/** A request begins with a capital letter, and a TLS handshake never does. The bytes are left to be read. */
function beginsAsHttp(socket: Socket): boolean {
  const bytes = socket.read() as Buffer | null;
  if (bytes) socket.unshift(bytes);
  return /[A-Z]/.test(bytes?.toString('latin1', 0, 1) ?? '');
}

export class GuardedPort {
  /** Takes each connection, after its handshake. */
  onConnection: (socket: Socket) => void = (socket) => socket.destroy();
  /** If set, takes each connection to a TLS port that begins as an HTTP request does. */
  onPlainHttp: ((socket: Socket) => void) | undefined;
  /** The one that TLS shows now, in PEM. */
  certificate = '';
  /** The one that the system chose, if 0 was asked for. */
  port = 0;
  private readonly servers: Server[] = [];
  private readonly connections = new Map<string, Connection>();
  /** For each connection of a proxy: what ends its present request, or its wait for the first. */
  private readonly proxied = new WeakMap<Connection, () => void>();
  private readonly limiter: UnauthenticatedLimiter;
  private readonly ownUsers = new WeakSet<Socket>();
  private handOn = (socket: Socket): void => void this.handOnPlain(socket);

  private constructor(private readonly options: PortOptions) {
    this.limiter = new UnauthenticatedLimiter(options.clock);
  }

  /** Rejects with the system's own error. A name stands for each of its addresses that can be bound. */
  static async open({ host, port }: Address, options: PortOptions): Promise<GuardedPort> {
    const guarded = Object.assign(new GuardedPort(options), { port });
    if (options.tls) await guarded.useTls(options.tls);
    const failures: unknown[] = [];
    for (const { address } of await lookup(host, { all: true }))
      await guarded.bind(address).catch((error) => failures.push(error));
    if (guarded.servers.length === 0) throw failures[0];
    return guarded;
  }

  /** Undefined once it has closed. */
  connectionOf(remote: Remote): Connection | undefined {
    return this.connections.get(keyOf(remote));
  }

  /** Whether a plain connection is known to come from the user that this process runs as, or from root. */
  isOwnUser(socket: Socket): boolean {
    return this.ownUsers.has(socket);
  }

  /** Call it once for each HTTP request, with its `X-Forwarded-For`. Undefined once the connection has closed. */
  callerOn(remote: Remote, forwardedFor: string | string[] | undefined): Caller | undefined {
    const connection = this.connectionOf(remote);
    if (!connection) return undefined;
    const endPrevious = this.proxied.get(connection);
    if (!endPrevious || !this.options.proxies) return { ...connection, proxied: false, end: () => {} };
    endPrevious();
    const { socket } = connection;
    const address = this.options.proxies.callerOf(remote.remoteAddress, forwardedFor);
    const slot = proxiedSlot(this.limiter, address, () => socket.destroy());
    this.proxied.set(connection, () => slot.end());
    return { ...slot, socket, refused: this.refusalsOf(address), proxied: true };
  }

  /** Connections that are open go on. */
  stopListening(): void {
    for (const server of this.servers.splice(0)) server.close();
  }

  close(): void {
    this.stopListening();
    for (const { socket } of this.connections.values()) socket.destroy();
  }

  private async bind(address: string): Promise<void> {
    const server = createServer({ noDelay: true }, (socket) => this.arrive(socket));
    await once(server.listen(this.port, address), 'listening');
    // Running out of file descriptors loses a connection, not the relay.
    server.on('error', (error) => this.options.log('warn', messageOf(error), 'accept'));
    this.port = (server.address() as AddressInfo).port;
    this.servers.push(server);
  }

  private refusalsOf(address: string): Connection['refused'] {
    // Each kind of reason is a topic, so that a flood cannot hide why somebody else was refused.
    return (reason) =>
      this.options.log(
        'warn',
        `Refused ${address}. ${reason}`,
        `refused ${reason.replace(/\d/g, '').slice(0, 32)}`,
      );
  }

  private arrive(socket: Socket): void {
    const key = keyOf(socket);
    const address = unmapped(socket.remoteAddress ?? '');
    const refused = this.refusalsOf(address);
    const close = (): void => void connection.socket.destroy();
    const { clock, proxies } = this.options;
    const fromProxy = proxies?.includes(address);
    const begin = () =>
      fromProxy ? proxiedSlot(this.limiter, address, close) : this.limiter.arrive(address, close);
    const slot = address && this.connections.size < MAX_CONNECTIONS ? begin() : undefined;
    socket.on('error', () => {});
    if (!slot) {
      if (address) refused('Too many connections have come without a credential.');
      return void socket.destroy();
    }
    const connection: Connection = { ...slot, socket, refused };
    this.connections.set(key, connection);
    if (fromProxy) {
      const unused = clock.setTimeout(close, UNAUTHENTICATED_LIMITS.idleMs);
      this.proxied.set(connection, () => clock.clearTimeout(unused));
    }
    socket.on('close', () => {
      slot.end();
      this.proxied.get(connection)?.();
      if (this.connections.get(key) === connection) this.connections.delete(key);
    });
    this.handOn(socket);
  }

  private async handOnPlain(socket: Socket): Promise<void> {
    const { tellUsers, log } = this.options;
    const failed = (error: unknown): void =>
      log('error', `Cannot tell which user is connecting: ${messageOf(error)}`, 'local-user');
    if (tellUsers && (await isOwnUser(socket).catch(failed))) this.ownUsers.add(socket);
    if (!socket.destroyed) this.onConnection(socket);
  }

  private async useTls(tls: NonNullable<PortOptions['tls']>): Promise<void> {
    let loaded = tls.optional ? {} : await tls.identity();
    this.certificate = String(loaded.cert ?? '');
    const server = createTlsServer({ ...tls, ...loaded });
    server.on('secureConnection', (socket) => {
      const connection = this.connectionOf(socket.on('error', () => {}));
      if (!connection) return void socket.destroy();
      connection.socket = socket;
      this.onConnection(socket);
    });
    server.on('tlsClientError', (error, socket) => {
      const code = codeOf(error) ?? '';
      const reason =
        HANDSHAKE_FAILURES.find(([pattern]) => pattern.test(code))?.[1] ?? `TLS failed (${code}).`;
      const connection = this.connectionOf(socket);
      if (connection) connection.refused(reason);
      else this.options.log('warn', `Refused a connection. ${reason}`, `refused ${code}`);
      socket.destroy();
    });
    const refresh = async (): Promise<void> => {
      const identity = await tls.identity();
      if (identity === loaded) return;
      server.setSecureContext(identity);
      loaded = identity;
      this.certificate = String(loaded.cert);
    };
    const { clock, log } = this.options;
    let nextTurnUs = 0;
    const begin = async (socket: Socket, plain = false): Promise<void> => {
      const waitUs = Math.max(0, nextTurnUs - clock.nowUs());
      nextTurnUs = clock.nowUs() + waitUs + HANDSHAKE_GAP_US;
      if (waitUs > 0) await pause(clock, waitUs / 1000);
      await refresh().catch((error) => {
        if (!tls.optional) return log('error', messageOf(error), 'certificate');
        this.connectionOf(socket)?.refused(messageOf(error));
        socket.destroy();
      });
      if (socket.destroyed) return;
      if (plain) this.onPlainHttp?.(socket);
      else server.emit('connection', socket);
    };
    this.handOn = (socket) => {
      if (tls.optional)
        socket.once('readable', () => void (beginsAsHttp(socket) ? this.handOnPlain(socket) : begin(socket)));
      else if (this.onPlainHttp) socket.once('readable', () => void begin(socket, beginsAsHttp(socket)));
      else void begin(socket);
    };
  }
}

/** Why a port could not be opened, as the end of a sentence. */
export function whyNotBound(error: unknown): string {
  const causes: Record<string, string> = {
    EADDRINUSE: 'the port is in use',
    EADDRNOTAVAIL: "that is not one of this computer's addresses",
    EACCES: 'only root may use a port below 1024',
    ENOTFOUND: 'there is no such name',
  };
  return causes[codeOf(error) ?? ''] ?? messageOf(error);
}
