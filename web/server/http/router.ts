// Finds a request's route and writes its answer, for a relay's web server and for a gateway.
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';

export interface Answer {
  status?: number;
  type?: string;
  body: string | Uint8Array;
  headers?: Record<string, string>;
}

export const NOT_FOUND: Answer = { status: 404, body: 'There is no such page.' };

export const pathOf = ({ url = '' }: IncomingMessage): string => url.split('?')[0] ?? '';

/** Its keys are a method and a path, whose last part may be `*`: `DELETE /whip/*`. */
export class Router<Route> extends Map<string, Route> {
  find(request: IncomingMessage, path = pathOf(request)): Route | undefined {
    const key = `${request.method === 'HEAD' ? 'GET' : request.method} ${path}`;
    return this.get(key) ?? this.get(key.replace(/[^/]+$/, '*'));
  }
}

export function sendAnswer(
  response: ServerResponse,
  { status = 200, type = 'text/plain', body, headers }: Answer,
  serverHeaders: Record<string, string> = {},
): void {
  response.writeHead(status, {
    'content-type': `${type}; charset=utf-8`,
    // FFmpeg's WHIP sender takes the end of a chunked answer for an error.
    ...(status !== 204 && { 'content-length': Buffer.byteLength(body) }),
    'cache-control': 'no-store',
    'x-content-type-options': 'nosniff',
    ...serverHeaders,
    ...headers,
  });
  response.end(body);
}

export function refuseUpgrade(wire: Duplex, status: number): void {
  wire.end(`HTTP/1.1 ${status} Refused\r\nconnection: close\r\n\r\n`, () => wire.destroy());
}
