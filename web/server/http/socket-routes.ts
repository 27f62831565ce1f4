// Upgrades the requests that may have a WebSocket, and hands each to its route.
import type { IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import { WebSocketServer, type WebSocket } from 'ws';
import { attempt } from '../../../model/errors.js';
import { MAX_CONTROL_BYTES } from '../../../model/limits.js';
import { systemClock } from '../../../model/system-clock.js';
import { RECHECK_MS } from '../../../transport/pairing/admission.js';
import type { Connection, GuardedPort } from '../../../transport/pairing/guarded-port.js';
import { StreamLimits } from '../../../transport/stream-limits.js';
import type { Access, HttpAuth } from './http-auth.js';
import { pathOf, refuseUpgrade } from './router.js';
import { holdToLimits } from './socket-limits.js';

interface Upgraded {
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

export class SocketRoutes {
  private readonly routes = new Map<string, SocketRoute>();
  private readonly upgrader = new WebSocketServer({ noServer: true, clientTracking: false });

  /** An admitted request waits for the work that `hookFor` finds for it. */
  constructor(
    private readonly port: GuardedPort,
    private readonly auth: HttpAuth,
    private readonly hookFor: (request: IncomingMessage) => (() => unknown) | undefined,
  ) {}

  add(path: string, handler: SocketRoute['handler'], more: Partial<Omit<SocketRoute, 'handler'>> = {}): void {
    this.routes.set(path, { handler, access: 'operator', maxBytes: MAX_CONTROL_BYTES, ...more });
  }

  async upgrade(request: IncomingMessage, wire: Duplex, head: Buffer): Promise<void> {
    const connection = this.port.callerOn(request);
    const route = this.routes.get(pathOf(request));
    const refusal = this.auth.refusal(request, route?.access ?? 'operator');
    if (refusal) connection?.refused(refusal.message);
    if (refusal || !route || !connection) {
      // Only a proxied request is charged here. A direct one was charged for its connection, which now closes.
      const tooMany = connection?.proxied && !connection.ask();
      return refuseUpgrade(wire, tooMany ? 429 : (refusal?.status ?? 404));
    }
    const hook = this.hookFor(request);
    if (hook) await hook();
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

/** Empty for anything but a JSON object. */
export const parseObject = (message: Buffer): Record<string, unknown> => ({
  ...attempt(() => JSON.parse(message.toString()) as object),
});
