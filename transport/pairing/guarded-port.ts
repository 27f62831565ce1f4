// A TCP port, with or without TLS, that limits unauthenticated connections and logs each refusal. gRPC and HTTP sit on it.
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import type { IncomingMessage } from 'node:http';
import { createServer, type AddressInfo, type Server, type Socket } from 'node:net';
import type { Address } from '../../config/net/address.js';
import type { TrustedProxies } from '../../config/net/trusted-proxies.js';
import { unmapped } from '../../model/basics/ip-address.js';
import type { Clock } from '../../model/clock.js';
import { codeOf, messageOf } from '../../model/errors.js';
import type { Log } from '../../model/ports.js';
import { isOwnUser } from './local-user.js';
import { proxiedSlot } from './proxied-slot.js';
import { TlsAcceptor, type PortTls } from './tls-acceptor.js';
import { UNAUTHENTICATED_LIMITS, UnauthenticatedLimiter, type Slot } from './unauthenticated-limiter.js';

/** The most connections to one port, admitted ones included. */
export const MAX_CONNECTIONS = 256;

export interface PortOptions {
  clock: Clock;
  log: Log;
  /** Their connections are not limited. Each request on one is, against its caller's address, through `callerOn`. */
  proxies?: TrustedProxies | undefined;
  /** Finds out of each plain connection whether it is this user's or root's, for `isOwnUser`. */
  tellUsers?: boolean;
  tls?: PortTls | undefined;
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
  /** The one that the system chose, if 0 was asked for. */
  port = 0;
  private readonly servers: Server[] = [];
  private readonly connections = new Map<string, Connection>();
  /** For each connection of a proxy: what ends its present request, or its wait for the first. */
  private readonly proxied = new WeakMap<Connection, () => void>();
  private readonly limiter: UnauthenticatedLimiter;
  private readonly ownUsers = new WeakSet<Socket>();
  private acceptor: TlsAcceptor | undefined;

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

  /** The one that TLS shows now, in PEM. */
  get certificate(): string {
    return String(this.acceptor?.identity.cert ?? '');
  }

  /** Undefined once it has closed. */
  connectionOf(remote: Remote): Connection | undefined {
    return this.connections.get(keyOf(remote));
  }

  /** Whether a plain connection is known to come from the user that this process runs as, or from root. */
  isOwnUser(socket: Socket): boolean {
    return this.ownUsers.has(socket);
  }

  /** Call it once for each HTTP request. Undefined once the connection has closed. */
  callerOn({ socket: remote, headers }: IncomingMessage): Caller | undefined {
    const connection = this.connectionOf(remote);
    if (!connection) return undefined;
    const endPrevious = this.proxied.get(connection);
    if (!endPrevious || !this.options.proxies) return { ...connection, proxied: false, end: () => {} };
    endPrevious();
    const { socket } = connection;
    const address = this.options.proxies.callerOf(remote.remoteAddress, headers['x-forwarded-for']);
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
    // Accepting fails when file descriptors run out. Unhandled, that error would end the process.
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

  private handOn(socket: Socket): void {
    const { acceptor } = this;
    if (!acceptor) return void this.handOnPlain(socket);
    const optional = this.options.tls?.optional;
    const begin = async (plain: boolean): Promise<void> => {
      if (plain && optional) return this.handOnPlain(socket);
      if (!(await acceptor.prepare(socket))) return;
      if (plain) this.onPlainHttp?.(socket);
      else acceptor.server.emit('connection', socket);
    };
    if (optional || this.onPlainHttp) socket.once('readable', () => void begin(beginsAsHttp(socket)));
    else void begin(false);
  }

  private async handOnPlain(socket: Socket): Promise<void> {
    const { tellUsers, log } = this.options;
    const failed = (error: unknown): void =>
      log('error', `Cannot tell which user is connecting: ${messageOf(error)}`, 'local-user');
    if (tellUsers && (await isOwnUser(socket).catch(failed))) this.ownUsers.add(socket);
    if (!socket.destroyed) this.onConnection(socket);
  }

  private async useTls(tls: PortTls): Promise<void> {
    this.acceptor = new TlsAcceptor(this.options, tls, tls.optional ? {} : await tls.identity(), {
      secured: (socket) => {
        const connection = this.connectionOf(socket);
        if (!connection) return void socket.destroy();
        connection.socket = socket;
        this.onConnection(socket);
      },
      refused: (socket, reason) => {
        (this.connectionOf(socket)?.refused ?? this.refusalsOf('a connection'))(reason);
        socket.destroy();
      },
    });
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
