// Serves the pages and their sockets, to its own pages only.
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Duplex } from 'node:stream';
import { WebSocketServer, type WebSocket } from 'ws';
import { formatAddress, type Address } from '../config/address.js';
import { codeOf, FarcamError, messageOf, UsageError } from '../model/errors.js';
import { MAX_MESSAGE_BYTES } from '../model/limits.js';
import { createServer as createSecureServer } from 'node:https';
import { serverIdentity } from '../transport/server-identity.js';
import { bearerOf, Gate, type Security } from './gate.js';

export interface Answer {
  status?: number;
  type?: string;
  body: string | Uint8Array;
  headers?: Record<string, string>;
}

/** A page as the build leaves it: one file, with its style and script inside. */
export const pageSource = (name: string): string =>
  readFileSync(new URL(`pages/${name}.html`, import.meta.url), 'utf8');

function pageAnswer(name: string): Answer {
  const body = pageSource(name);
  const hash = createHash('sha256')
    .update(/<script type="module">([^]*?)<\/script>/.exec(body)?.[1] ?? '')
    .digest('base64');
  // The sender's protobuf library compiles its own readers and writers.
  const compiling = name === 'sender' ? " 'unsafe-eval'" : '';
  const policy = `default-src 'self' blob: data:; script-src 'sha256-${hash}' blob:${compiling}; style-src 'unsafe-inline'; frame-ancestors 'none'`;
  return { type: 'text/html', body, headers: { 'content-security-policy': policy } };
}

/** Routes are the operator's alone, unless they are `open` and judge their callers themselves. */
type Access = 'operator' | 'open';
type Handler = (request: IncomingMessage) => Answer | Promise<Answer>;
type SocketHandler = (socket: WebSocket, request: IncomingMessage) => void;

async function serverFor({ store, secure, cert, key }: Security): Promise<Server> {
  if (!secure) return createServer({ noDelay: true });
  await store.token();
  try {
    const own = cert === undefined ? (await serverIdentity(store)).pem : readFileSync(cert);
    return createSecureServer({ noDelay: true, cert: own, key: key === undefined ? own : readFileSync(key) });
  } catch (error) {
    throw new UsageError(
      `Cannot use the certificate for --http: ${messageOf(error)}. Check --http-cert and --http-key.`,
    );
  }
}

export class WebServer {
  readonly url: string;
  readonly secure: boolean;
  readonly gate: Gate;
  private readonly routes = new Map<string, { handler: Handler; access: Access }>();
  private readonly sockets = new Map<string, { handler: SocketHandler; access: Access }>();
  private readonly upgrader = new WebSocketServer({ noServer: true, maxPayload: MAX_MESSAGE_BYTES });

  private constructor(
    private readonly server: Server,
    host: string,
    readonly security: Security,
  ) {
    const { port } = server.address() as AddressInfo;
    this.secure = security.secure;
    this.url = `${this.secure ? 'https' : 'http'}://${formatAddress({ host, port })}`;
    this.gate = new Gate(security, port);
    server.on('request', (request, response) => void this.answer(request, response));
    server.on('upgrade', (request, socket, head) => this.upgrade(request, socket, head));
    this.route('POST /login', (request) => ({
      body: 'Signed in.',
      headers: this.gate.remember('operator', bearerOf(request) ?? ''),
    }));
  }

  static async listen(address: Address, security: Security): Promise<WebServer> {
    const server = (await serverFor(security)).listen(address.port, address.host);
    await once(server, 'listening').catch((error) => {
      const cause = codeOf(error) === 'EADDRINUSE' ? 'the port is in use' : messageOf(error);
      throw new FarcamError(`Cannot serve on ${formatAddress(address)}: ${cause}. Choose another --http.`);
    });
    return new WebServer(server, address.host, security);
  }

  /** `route` is a method and a path. */
  route(route: string, handler: Handler, access: Access = 'operator'): void {
    this.routes.set(route, { handler, access });
  }

  page(path: string, name: string, access?: Access): void {
    this.route(`GET ${path}`, () => pageAnswer(name), access);
  }

  socket(path: string, handler: SocketHandler, access: Access = 'operator'): void {
    this.sockets.set(path, { handler, access });
  }

  close(): void {
    for (const socket of this.upgrader.clients) socket.terminate();
    this.server.close();
    this.server.closeAllConnections();
  }

  private refusal(request: IncomingMessage, access: Access | undefined): Answer | undefined {
    const foreign = this.gate.foreignness(request);
    if (foreign) return { status: 403, body: foreign };
    if (access === 'open' || this.gate.isOperator(request)) return undefined;
    const forPerson = request.headers.accept?.includes('text/html');
    return {
      ...(forPerson ? pageAnswer('login') : { body: 'This needs the token: "Authorization: Bearer TOKEN".' }),
      status: 401,
    };
  }

  private async answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const route = this.routes.get(`${request.method} ${pathOf(request)}`);
    const {
      status = 200,
      type = 'text/plain',
      body,
      headers,
    }: Answer = await Promise.resolve()
      .then(
        () =>
          this.refusal(request, route?.access) ??
          route?.handler(request) ?? { status: 404, body: 'There is no such page.' },
      )
      .catch((error) => ({ status: 500, body: messageOf(error) }));
    const always = {
      'cache-control': 'no-store',
      'x-content-type-options': 'nosniff',
      'referrer-policy': 'same-origin',
    };
    response.writeHead(status, { 'content-type': `${type}; charset=utf-8`, ...always, ...headers }).end(body);
  }

  private upgrade(request: IncomingMessage, socket: Duplex, head: Buffer): void {
    const route = this.sockets.get(pathOf(request));
    const refusal = this.refusal(request, route?.access);
    socket.on('error', () => {});
    if (refusal || !route)
      return void socket.end(`HTTP/1.1 ${refusal?.status ?? 404} Refused\r\nconnection: close\r\n\r\n`, () =>
        socket.destroy(),
      );
    this.upgrader.handleUpgrade(request, socket, head, (upgraded) =>
      route.handler(
        upgraded.on('error', () => {}),
        request,
      ),
    );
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
