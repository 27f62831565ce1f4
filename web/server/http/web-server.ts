// A relay's or an inspector's HTTP server: takes each request through access control to its route.
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { Address } from '../../../config/net/address.js';
import { reachableAt } from '../../../config/net/own-addresses.js';
import { messageOf } from '../../../model/errors.js';
import { MAX_CONTROL_BYTES } from '../../../model/limits.js';
import type { Log } from '../../../model/ports.js';
import type { Caller, Connection, GuardedPort } from '../../../transport/pairing/guarded-port.js';
import { bearerOf, HttpAuth, requiresCredential, type Access, type Security } from './http-auth.js';
import { HttpError } from './http-error.js';
import { redirectToHttps } from './https-redirect.js';
import { Pages } from './pages.js';
import { keepBody } from './request-body.js';
import { NOT_FOUND, pathOf, Router, sendAnswer, type Answer } from './router.js';
import { SocketRoutes } from './socket-routes.js';
import { isBehindProxy, openWebPort } from './web-port.js';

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

const TOO_MANY = 'Too many requests have come without a credential.';

/** A proxy is answered, since it would take a closed connection for a broken server, or try again on another. */
function turnAway(caller: Caller, { headers, socket }: IncomingMessage, response: ServerResponse): void {
  if (!caller.proxied) return void socket.destroy();
  caller.refused(TOO_MANY);
  // A body that never ends would hold the connection.
  const hasBody = Number(headers['content-length']) > 0 || headers['transfer-encoding'] !== undefined;
  const retry = { 'retry-after': '1', ...(hasBody && { connection: 'close' }) };
  sendAnswer(response, { status: 429, body: TOO_MANY, headers: retry });
}

const closed = (stream: IncomingMessage | ServerResponse): Promise<void> =>
  new Promise((resolve) => stream.on('close', resolve));

const answerTo = (error: unknown): Answer =>
  error instanceof HttpError
    ? { status: error.status, body: error.message, headers: error.headers }
    : { status: 500, body: messageOf(error) };

export class WebServer {
  /** Where browsers find it: the public URL, or else the first of `ownUrls`. */
  readonly url: string;
  /** Ones that can be opened, also where the server is bound to every address. */
  readonly ownUrls: [string, ...string[]];
  /** Whether everybody needs a credential, as it is with TLS and behind a proxy. */
  readonly secure: boolean;
  readonly auth: HttpAuth;
  readonly pages = new Pages();
  readonly sockets: SocketRoutes;
  private readonly routes = new Router<Route>();
  private readonly hooks = new Router<() => unknown>();

  private constructor(
    private readonly port: GuardedPort,
    host: string,
    readonly security: Security,
  ) {
    const urlOf = (address: string) => `${security.secure ? 'https' : 'http'}://${address}`;
    const [first, ...others] = reachableAt({ host, port: port.port });
    this.ownUrls = [urlOf(first), ...others.map(urlOf)];
    this.url = security.publicUrl ?? this.ownUrls[0];
    this.secure = requiresCredential(security);
    const auth = (this.auth = new HttpAuth(security, port));
    this.sockets = new SocketRoutes(port, auth, (request) => this.hooks.get(`WS ${pathOf(request)}`));
    const server = createServer((request, response) => void this.answer(request, response));
    if (isBehindProxy(security)) server.keepAliveTimeout = PROXY_KEEP_ALIVE_MS;
    server.on('upgrade', (request, wire, head) => void this.sockets.upgrade(request, wire, head));
    port.onConnection = (socket) => server.emit('connection', socket);
    if (security.secure) redirectToHttps(port, security.publicUrl);
    this.route('POST /login', (request) => ({
      body: 'Signed in.',
      headers: auth.remember('operator', bearerOf(request) ?? auth.secretOf('operator', request) ?? ''),
    }));
  }

  static async listen(address: Address, security: Security, log: Log = () => {}): Promise<WebServer> {
    if (requiresCredential(security)) await security.store.token(log);
    return new WebServer(await openWebPort(address, security, log), address.host, security);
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
    this.route(`GET ${path}`, () => this.pages.answer(name), access);
    this.pages.advertise(path);
  }

  /** Has each request that a route admits wait for `work`. A socket's route is `WS` and its path. */
  before(route: string, work: () => unknown): void {
    this.hooks.set(route, work);
  }

  close(): void {
    this.port.close();
  }

  private async answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { auth } = this;
    const connection = this.port.callerOn(request);
    if (!connection) return;
    void Promise.all([closed(request), closed(response)]).then(() => connection.end());
    let bodyBytes = 0;
    request.on(
      'data',
      ({ length }: Buffer) => (bodyBytes += length) > MAX_CONTROL_BYTES && request.socket.destroy(),
    );
    const route = this.routes.find(request);
    const { access = 'operator', anyOrigin = false } = route ?? {};
    const refusal = auth.refusal(request, access, { anyOrigin });
    if (refusal) connection.refused(refusal.message);
    // A request to an open route is rate-limited, unless it is the local user's and from no other site's page.
    const admitted = access !== 'open' || (auth.needsNoCredential(request) && !auth.whyForeign(request));
    if (!refusal && admitted) response.on('close', connection.admit());
    else if (!connection.ask()) return turnAway(connection, request, response);
    const answer = refusal
      ? this.answerRefusal(request, access, refusal)
      : await this.handle(request, route, connection).catch(answerTo);
    sendAnswer(response, answer, { 'referrer-policy': 'same-origin', ...(anyOrigin && ANY_ORIGIN) });
  }

  /** A browser that lacks the operator's token gets the page for signing in. */
  private answerRefusal({ headers }: IncomingMessage, access: Access, refusal: HttpError): Answer {
    const signIn = access === 'operator' && refusal.status === 401 && headers.accept?.includes('text/html');
    return { ...answerTo(refusal), ...(signIn && this.pages.answer('login')) };
  }

  private async handle(request: IncomingMessage, route: Route | undefined, connection: Connection) {
    const body = keepBody(request);
    await this.hooks.find(request)?.();
    return route?.handler(request, { connection, body }) ?? NOT_FOUND;
  }
}
