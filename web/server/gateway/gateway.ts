// Serves the call page under every relay's name, and takes its tunnels. It keeps nothing, and knows of no relay.
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Duplex } from 'node:stream';
import { WebSocketServer } from 'ws';
import type { Address } from '../../../config/net/address.js';
import type { TrustedProxies } from '../../../config/net/trusted-proxies.js';
import { isRelayName } from '../../../model/gateway.js';
import type { Surroundings } from '../../../model/ports.js';
import type { Broker } from '../../../transport/nats/broker.js';
import { isTunnelId, MAX_FRAME_BYTES } from '../../../transport/tunnel/frames.js';
import { makePage } from '../http/pages.js';
import { NOT_FOUND, pathOf, refuseUpgrade, Router, sendAnswer, type Answer } from '../http/router.js';
import { cannotServe } from '../http/web-port.js';
import { forward } from './forward.js';
import { GatewayMetrics } from './metrics.js';
import type { Turn } from './turn-logins.js';
import { TunnelLimiter } from './tunnel-limiter.js';

/** One caller's meeting uses four. */
const MAX_TUNNELS_OF_A_RELAY = 64;
const MAX_CONNECTIONS = 50_000;
const HTTP_LIMITS = { maxHeaderSize: 8 << 10, headersTimeout: 10_000, requestTimeout: 10_000 };
/** It tells the call page that it is on a gateway. */
const SERVED = new Set(['/relays']);
const NOT_ALLOWED: Answer = {
  status: 405,
  body: 'There is nothing to send here.',
  headers: { allow: 'GET, HEAD', connection: 'close' },
};

export interface GatewayOptions {
  broker: Broker;
  /** Without it, the origin is taken from each request's Host. */
  publicUrl: string | undefined;
  proxies: TrustedProxies;
  turn: Turn | undefined;
}

export class Gateway {
  private readonly server = createServer(
    HTTP_LIMITS,
    (request, response) => void this.answer(request, response),
  );
  private readonly upgrader = new WebSocketServer({ noServer: true, maxPayload: MAX_FRAME_BYTES });
  private readonly pages = { call: makePage('call', SERVED), relays: makePage('relays', SERVED) };
  private readonly routes = new Router<(request: IncomingMessage, path: string) => Answer | Promise<Answer>>([
    ['GET /', () => this.pages.relays],
    ['GET /*', (_, path) => (isRelayName(path.slice(1)) ? this.pages.call : NOT_FOUND)],
    ['GET /healthz', () => this.healthAnswer(true)],
    ['GET /readyz', () => this.healthAnswer(this.options.broker.connection !== undefined)],
    ['GET /metrics', (request) => this.metricsAnswer(request)],
  ]);
  private readonly metrics = new GatewayMetrics();
  private readonly limiter: TunnelLimiter;
  /** How many admitted tunnels each relay has. */
  private readonly admitted = new Map<string, number>();

  constructor(
    private readonly surroundings: Surroundings,
    private readonly options: GatewayOptions,
  ) {
    this.limiter = new TunnelLimiter(surroundings.clock);
    this.server.maxConnections = MAX_CONNECTIONS;
    this.server.on('upgrade', (request, wire, head) => this.upgrade(request, wire, head));
  }

  /** Resolves with the port that the system chose, if 0 was asked for. */
  async listen(address: Address): Promise<Address> {
    const { server } = this;
    await once(server.listen(address.port, address.host), 'listening').catch((error) => {
      throw cannotServe(address, error);
    });
    server.on('error', ({ message }) => this.surroundings.log('warn', message, 'accept'));
    return { ...address, port: (server.address() as AddressInfo).port };
  }

  summary(): { health: string; detail: string } {
    if (!this.options.broker.connection)
      return { health: 'healing', detail: 'The broker cannot be reached.' };
    return { health: 'flowing', detail: 'The gateway takes calls.' };
  }

  /** Callers resume their tunnels through any other gateway. */
  close(): void {
    this.server.close();
    this.server.closeAllConnections();
    for (const socket of this.upgrader.clients) socket.terminate();
  }

  private async answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const path = pathOf(request).replace(/(?<=.)\/$/, '');
    const otherwise = request.method === 'GET' || request.method === 'HEAD' ? NOT_FOUND : NOT_ALLOWED;
    const answer = await this.routes.find(request, path)?.(request, path);
    sendAnswer(response, answer ?? otherwise, { 'referrer-policy': 'no-referrer' });
  }

  private healthAnswer(ok: boolean): Answer {
    return {
      status: ok ? 200 : 503,
      type: 'application/json',
      body: JSON.stringify({ ok, ...this.summary() }),
    };
  }

  /** Only for a trusted proxy's own computer, and not for a caller whose request the proxy passes on. */
  private async metricsAnswer({ headers, socket }: IncomingMessage): Promise<Answer> {
    const { proxies, broker } = this.options;
    const passedOn = ['x-forwarded-for', 'x-real-ip', 'forwarded'].some((header) => header in headers);
    if (passedOn || !proxies.includes(socket.remoteAddress)) return NOT_FOUND;
    this.metrics.broker.set(broker.connection ? 1 : 0);
    return { type: 'text/plain; version=0.0.4', body: await this.metrics.text() };
  }

  private isForeign({ headers: { origin, host } }: IncomingMessage): boolean {
    const { publicUrl } = this.options;
    if (origin === undefined) return false;
    return publicUrl ? origin !== publicUrl : origin.replace(/^https?:\/\//, '') !== host;
  }

  private upgrade(request: IncomingMessage, wire: Duplex, head: Buffer): void {
    const { broker, proxies, turn } = this.options;
    const { metrics } = this;
    const refuse = (status: number, reason: string): void => {
      metrics.refusals.inc({ reason });
      refuseUpgrade(wire, status);
    };
    wire.on('error', () => {});
    const [, relay = '', id = ''] = /^\/([^/]+)\/tunnel\?id=(\w+)$/.exec(request.url ?? '') ?? [];
    if (!isRelayName(relay) || !isTunnelId(id)) return refuse(404, 'malformed');
    if (this.isForeign(request)) return refuse(403, 'foreign-origin');
    if (!broker.connection) return refuse(503, 'no-broker');
    const caller = proxies.callerOf(request.socket.remoteAddress, request.headers['x-forwarded-for']);
    const slot = this.limiter.arrive(relay, caller, () => wire.destroy());
    if (!slot) return refuse(429, 'too-often');
    wire.on('close', () => slot.end());

    const admit = (): boolean => {
      if ((this.admitted.get(relay) ?? 0) >= MAX_TUNNELS_OF_A_RELAY) return false;
      slot.admit();
      this.count(relay, 1);
      wire.on('close', () => this.count(relay, -1));
      return true;
    };
    this.upgrader.handleUpgrade(request, wire, head, (socket) =>
      forward({ clock: this.surroundings.clock, broker, metrics, turn }, socket, {
        relay,
        id,
        admit: () => !wire.destroyed && admit(),
      }),
    );
  }

  private count(relay: string, change: number): void {
    const count = (this.admitted.get(relay) ?? 0) + change;
    if (count > 0) this.admitted.set(relay, count);
    else this.admitted.delete(relay);
  }
}
