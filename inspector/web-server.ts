// Serves the pages and their sockets, to its own pages only.
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Duplex } from 'node:stream';
import { WebSocketServer, type WebSocket } from 'ws';
import { formatAddress, isLoopback, requireLoopback, type Address } from '../config/address.js';
import { codeOf, FarcamError, messageOf } from '../model/errors.js';
import { MAX_MESSAGE_BYTES } from '../model/limits.js';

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
  const policy = `default-src 'self' blob: data:; script-src 'sha256-${hash}' blob:; style-src 'unsafe-inline'; frame-ancestors 'none'`;
  return { type: 'text/html', body, headers: { 'content-security-policy': policy } };
}

export class WebServer {
  private readonly routes = new Map<string, (request: IncomingMessage) => Answer | Promise<Answer>>();
  private readonly sockets = new Map<string, (socket: WebSocket, request: IncomingMessage) => void>();
  private readonly upgrader = new WebSocketServer({ noServer: true, maxPayload: MAX_MESSAGE_BYTES });

  private constructor(
    private readonly server: Server,
    readonly url: string,
  ) {
    server.on('request', (request, response) => void this.answer(request, response));
    server.on('upgrade', (request, socket, head) => this.upgrade(request, socket, head));
  }

  static async listen(address: Address): Promise<WebServer> {
    requireLoopback(address, '--http');
    const server = createServer({ noDelay: true }).listen(address.port, address.host);
    await once(server, 'listening').catch((error) => {
      const cause = codeOf(error) === 'EADDRINUSE' ? 'the port is in use' : messageOf(error);
      throw new FarcamError(`Cannot serve on ${formatAddress(address)}: ${cause}. Choose another --http.`);
    });
    return new WebServer(
      server,
      `http://${formatAddress({ ...address, port: (server.address() as AddressInfo).port })}`,
    );
  }

  get(path: string, handler: (request: IncomingMessage) => Answer | Promise<Answer>): void {
    this.routes.set(path, handler);
  }

  page(path: string, name: string): void {
    this.get(path, () => pageAnswer(name));
  }

  socket(path: string, handler: (socket: WebSocket, request: IncomingMessage) => void): void {
    this.sockets.set(path, handler);
  }

  close(): void {
    for (const socket of this.upgrader.clients) socket.terminate();
    this.server.close();
    this.server.closeAllConnections();
  }

  /** A foreign page gives itself away by its Origin or, if its name was pointed at this computer, by the Host. */
  private refusal({ headers: { host = '', origin } }: IncomingMessage): Answer | undefined {
    const ours = isLoopback(host.replace(/:\d+$/, '').replace(/^\[(.*)\]$/, '$1'));
    if (!ours) return { status: 403, body: 'This server does not go by that name.' };
    if (origin !== undefined && origin !== `http://${host}`)
      return { status: 403, body: 'Pages of another origin are refused.' };
    return undefined;
  }

  private async answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const handler = request.method === 'GET' ? this.routes.get(pathOf(request)) : undefined;
    const {
      status = 200,
      type = 'text/plain',
      body,
      headers,
    }: Answer = await Promise.resolve()
      .then(
        () => this.refusal(request) ?? handler?.(request) ?? { status: 404, body: 'There is no such page.' },
      )
      .catch((error) => ({ status: 500, body: messageOf(error) }));
    const always = {
      'cache-control': 'no-store',
      'x-content-type-options': 'nosniff',
      'referrer-policy': 'no-referrer',
    };
    response.writeHead(status, { 'content-type': `${type}; charset=utf-8`, ...always, ...headers }).end(body);
  }

  private upgrade(request: IncomingMessage, socket: Duplex, head: Buffer): void {
    const handler = this.sockets.get(pathOf(request));
    const refusal = this.refusal(request);
    socket.on('error', () => {});
    if (refusal || !handler)
      return void socket.end(`HTTP/1.1 ${refusal?.status ?? 404} Refused\r\nconnection: close\r\n\r\n`);
    this.upgrader.handleUpgrade(request, socket, head, (upgraded) =>
      handler(
        upgraded.on('error', () => {}),
        request,
      ),
    );
  }
}

const pathOf = ({ url = '' }: IncomingMessage): string => url.split('?')[0] ?? '';
