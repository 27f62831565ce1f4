// Serves the pages and their sockets, to its own pages only.
import { readFileSync } from 'node:fs';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { createSecureContext } from 'node:tls';
import { WebSocketServer, type WebSocket } from 'ws';
import { formatAddress, type Address } from '../../../config/net/address.js';
import { reachableAt } from '../../../config/net/own-addresses.js';
import { TrustedProxies } from '../../../config/net/trusted-proxies.js';
import { attempt, FarcamError, messageOf, UsageError } from '../../../model/errors.js';
import { MAX_CONTROL_BYTES } from '../../../model/limits.js';
import type { Log } from '../../../model/ports.js';
import { systemClock } from '../../../model/system-clock.js';
import { RECHECK_MS } from '../../../transport/pairing/admission.js';
import {
  GuardedPort,
  whyNotBound,
  type Caller,
  type Connection,
  type PortOptions,
} from '../../../transport/pairing/guarded-port.js';
import { ServerIdentity } from '../../../transport/pairing/server-identity.js';
import { StreamLimits } from '../../../transport/stream-limits.js';
import { bearerOf, HttpAuth, type Security } from './http-auth.js';
import { HttpError } from './http-error.js';
import { redirectToHttps } from './https-redirect.js';
import { makePage } from './pages.js';
import { keepBody } from './request-body.js';
import { holdToLimits } from './web-socket.js';

export interface Answer {
  status?: number;
  type?: string;
  body: string | Uint8Array;
  headers?: Record<string, string>;
}

/**
 * Who may use a route: the operator, anybody, or those whom a function does not refuse by throwing.
 * Each is judged before a body is read or a socket upgraded.
 */
type Access = 'operator' | 'open' | ((request: IncomingMessage) => unknown);
type Handler = (request: IncomingMessage, exchange: Exchange) => Answer | Promise<Answer>;

export interface Exchange {
  connection: Connection;
  /** Rejects with an `HttpError` if the body is too long or too slow. */
  body: (maxBytes: number) => Promise<Buffer>;
}

interface Route {
  handler: Handler;
  access: Access;
  anyOrigin?: boolean;
}

/** With `*`, a browser shows no page the answer to a request that carried cookies. */
const ANY_ORIGIN = {
  'access-control-allow-origin': '*',
  'access-control-expose-headers': 'location, retry-after',
};

/**
 * Longer than Caddy (2 minutes), Tailscale and nginx keep an unused connection. The end that sends requests must be
 * the one to close, or a request may meet the close on its way.
 */
const PROXY_KEEP_ALIVE_MS = 130_000;

const NEEDS_TOKEN =
  'This needs the token: "Authorization: Bearer TOKEN". "farcam pair --inspector --http HOST:PORT" prints it.';
const TOO_MANY = 'Too many requests have come without a credential.';

/** A proxy is answered, since it would take a closed connection for a broken server, or try again on another. */
function turnAway(caller: Caller, { headers, socket }: IncomingMessage, response: ServerResponse): void {
  if (!caller.proxied) return void socket.destroy();
  caller.refused(TOO_MANY);
  // A body that never ends would hold the connection.
  const hasBody = Number(headers['content-length']) > 0 || headers['transfer-encoding'] !== undefined;
  response
    .writeHead(429, {
      'content-type': 'text/plain',
      'retry-after': '1',
      ...(hasBody && { connection: 'close' }),
    })
    .end(TOO_MANY);
}

const closed = (stream: IncomingMessage | ServerResponse): Promise<void> =>
  new Promise((resolve) => stream.on('close', resolve));

const proxiesOf = ({ publicUrl, trustedProxy }: Security): TrustedProxies | undefined =>
  publicUrl !== undefined || trustedProxy !== undefined ? new TrustedProxies(trustedProxy) : undefined;

const answerTo = (error: unknown, status: number): Answer =>
  error instanceof HttpError
    ? { status: error.status, body: error.message, headers: error.headers }
    : { status, body: messageOf(error) };

export interface Upgraded {
  request: IncomingMessage;
  connection: Connection;
  limits: StreamLimits;
}

interface SocketRoute {
  handler: (socket: WebSocket, upgraded: Upgraded) => void;
  access: Exclude<Access, 'open'>;
  /** The longest message, until the handler allows more. */
  maxBytes: number;
}

function tlsFor({ store, secure, cert, key }: Security, log: Log): PortOptions['tls'] {
  if (!secure) return undefined;
  if (cert === undefined) {
    const identity = new ServerIdentity(store, log);
    return { identity: () => identity.current() };
  }
  try {
    const own = { cert: readFileSync(cert), key: readFileSync(key ?? cert) };
    createSecureContext(own);
    return { identity: () => Promise.resolve(own) };
  } catch (error) {
    throw new UsageError(
      `Cannot use the certificate for --http: ${messageOf(error)}. Check --http-cert and --http-key.`,
    );
  }
}

export class WebServer {
  /** Where browsers find it: the public URL, or else the first of `ownUrls`. */
  readonly url: string;
  /** Ones that can be opened, also where the server is bound to every address. */
  readonly ownUrls: [string, ...string[]];
  /** Whether everybody needs a credential, as it is with TLS and behind a proxy. */
  readonly secure: boolean;
  readonly auth: HttpAuth;
  private readonly advertised = new Set<string>();
  private readonly pages = new Map<string, Answer>();
  private readonly routes = new Map<string, Route>();
  private readonly preludes = new Map<string, () => unknown>();
  private readonly sockets = new Map<string, SocketRoute>();
  private readonly upgrader = new WebSocketServer({ noServer: true, clientTracking: false });

  private constructor(
    private readonly port: GuardedPort,
    host: string,
    readonly security: Security,
  ) {
    const urlOf = (address: string) => `${security.secure ? 'https' : 'http'}://${address}`;
    const [first, ...others] = reachableAt({ host, port: port.port });
    this.ownUrls = [urlOf(first), ...others.map(urlOf)];
    this.url = security.publicUrl ?? this.ownUrls[0];
    this.auth = new HttpAuth(security, port);
    this.secure = this.auth.secure;
    const server = createServer((request, response) => void this.answer(request, response));
    if (proxiesOf(security)) server.keepAliveTimeout = PROXY_KEEP_ALIVE_MS;
    server.on('upgrade', (request, socket, head) => void this.upgrade(request, socket, head));
    port.onConnection = (socket) => server.emit('connection', socket);
    if (security.secure) redirectToHttps(port, security.publicUrl);
    this.route('POST /login', (request) => ({
      body: 'Signed in.',
      headers: this.auth.remember(
        'operator',
        bearerOf(request) ?? this.auth.secretOf('operator', request) ?? '',
      ),
    }));
  }

  static async listen(address: Address, security: Security, log: Log = () => {}): Promise<WebServer> {
    const required = security.secure || security.publicUrl !== undefined;
    if (required) await security.store.token(log);
    const tls = tlsFor(security, log);
    const options = {
      clock: systemClock,
      log,
      proxies: proxiesOf(security),
      tellUsers: !required,
      ...(tls && { tls }),
    };
    const port = await GuardedPort.open(address, options).catch((error) => {
      if (error instanceof FarcamError) throw error;
      throw new FarcamError(
        `Cannot serve on ${formatAddress(address)}: ${whyNotBound(error)}. Choose another --http.`,
      );
    });
    return new WebServer(port, address.host, security);
  }

  /** `route` is a method and a path, whose last part may be `*`. */
  route(route: string, handler: Handler, access: Access = 'operator'): void {
    this.routes.set(route, { handler, access });
  }

  /** A route that pages of other origins may use too. `access` must trust neither a cookie nor loopback for those. */
  crossOriginRoute(route: string, handler: Handler, access: Exclude<Access, 'operator'>): void {
    this.routes.set(route, { handler, access, anyOrigin: true });
  }

  page(path: string, name: string, access?: Access): void {
    this.route(`GET ${path}`, () => this.pageAnswer(name), access);
    this.advertise(path);
  }

  /** Lets other pages show their links to this path. */
  advertise(path: string): void {
    this.advertised.add(path);
    this.pages.clear();
  }

  /** Made once, since strangers may ask for some. */
  pageAnswer(name: string): Answer {
    const page = this.pages.get(name) ?? makePage(name, this.advertised);
    this.pages.set(name, page);
    return page;
  }

  socket(
    path: string,
    handler: SocketRoute['handler'],
    more: Partial<Omit<SocketRoute, 'handler'>> = {},
  ): void {
    this.sockets.set(path, { handler, access: 'operator', maxBytes: MAX_CONTROL_BYTES, ...more });
  }

  /** Has each request that a route admits wait for `work`. A socket's route is `WS` and its path. */
  before(route: string, work: () => unknown): void {
    this.preludes.set(route, work);
  }

  close(): void {
    this.port.close();
  }

  private callerOf({ socket, headers }: IncomingMessage): Caller | undefined {
    return this.port.callerOn(socket, headers['x-forwarded-for']);
  }

  /** Undefined for a request that may go on. */
  private refusal(
    request: IncomingMessage,
    { access = 'operator', anyOrigin = false }: Partial<Omit<Route, 'handler'>> = {},
  ): (Answer & { reason: string }) | undefined {
    const refuse = (status: number, reason: string) => ({ status, reason, body: reason });
    const foreign = this.auth.whyForeign(request, { anyOrigin });
    if (foreign) return refuse(403, foreign);
    try {
      if (typeof access === 'function') access(request);
      if (access !== 'operator' || this.auth.isOperator(request)) return undefined;
    } catch (error) {
      return { ...answerTo(error, 403), reason: messageOf(error) };
    }
    const refusal = refuse(401, this.auth.missingCredential(NEEDS_TOKEN));
    return request.headers.accept?.includes('text/html')
      ? { ...refusal, ...this.pageAnswer('login') }
      : refusal;
  }

  private async answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const connection = this.callerOf(request);
    if (!connection) return;
    void Promise.all([closed(request), closed(response)]).then(() => connection.end());
    let bodyBytes = 0;
    request.on(
      'data',
      ({ length }: Buffer) => (bodyBytes += length) > MAX_CONTROL_BYTES && request.socket.destroy(),
    );
    const asked = `${request.method === 'HEAD' ? 'GET' : request.method} ${pathOf(request)}`;
    const route = this.routes.get(asked) ?? this.routes.get(asked.replace(/[^/]+$/, '*'));
    const refusal = this.refusal(request, route);
    if (refusal) connection.refused(refusal.reason);
    // An open route admits only one who needs no credential, and not from another site's page.
    const admitted =
      route?.access !== 'open' || (this.auth.needsNoCredential(request) && !this.auth.whyForeign(request));
    if (!refusal && admitted) response.on('close', connection.admit());
    else if (!connection.ask()) return turnAway(connection, request, response);
    const exchange = refusal ? undefined : { connection, body: keepBody(request) };
    const {
      status = 200,
      type = 'text/plain',
      body,
      headers,
    }: Answer = await Promise.resolve(exchange && this.preludes.get(asked)?.())
      .then(
        () =>
          refusal ??
          (exchange && route?.handler(request, exchange)) ?? { status: 404, body: 'There is no such page.' },
      )
      .catch((error) => answerTo(error, 500));
    const always = {
      'cache-control': 'no-store',
      'x-content-type-options': 'nosniff',
      'referrer-policy': 'same-origin',
      ...(route?.anyOrigin && ANY_ORIGIN),
      // FFmpeg's WHIP sender takes the end of a chunked answer for an error.
      ...(status !== 204 && { 'content-length': Buffer.byteLength(body) }),
    };
    response.writeHead(status, { 'content-type': `${type}; charset=utf-8`, ...always, ...headers }).end(body);
  }

  private async upgrade(request: IncomingMessage, wire: Duplex, head: Buffer): Promise<void> {
    const connection = this.callerOf(request);
    const route = this.sockets.get(pathOf(request));
    const refusal = this.refusal(request, route);
    if (refusal) connection?.refused(refusal.reason);
    if (refusal || !route || !connection) {
      // Any other stranger has paid for this with its connection.
      const status = connection?.proxied && !connection.ask() ? 429 : (refusal?.status ?? 404);
      const answer = `HTTP/1.1 ${status} Refused\r\nconnection: close\r\n\r\n`;
      return void wire.end(answer, () => wire.destroy());
    }
    const prelude = this.preludes.get(`WS ${pathOf(request)}`);
    if (prelude) await prelude();
    this.upgrader.handleUpgrade(request, wire, head, (socket) => {
      const limits = new StreamLimits(systemClock, route.maxBytes);
      holdToLimits(socket, wire, connection, limits);
      if (route.access === 'operator') this.keepOperator(socket, request, connection);
      route.handler(socket, { request, connection, limits });
    });
  }

  /** Replacing the token also ends the sockets that were opened with the old one. */
  private keepOperator(socket: WebSocket, request: IncomingMessage, connection: Connection): void {
    const check = () => attempt(() => this.auth.isOperator(request)) || socket.terminate();
    const timer = setInterval(check, RECHECK_MS).unref();
    socket.on('close', connection.admit()).on('close', () => clearInterval(timer));
  }
}

const pathOf = ({ url = '' }: IncomingMessage): string => url.split('?')[0] ?? '';

/** Empty for anything but a JSON object. */
export function parseObject(data: Buffer): Record<string, unknown> {
  try {
    return { ...(JSON.parse(data.toString()) as object) };
  } catch {
    return {};
  }
}
