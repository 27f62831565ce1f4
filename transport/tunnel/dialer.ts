// The streams of `farcam send` through a gateway.
import WebSocket from 'ws';
import type { GatewayTarget } from '../../config/net/address.js';
import type { Credential } from '../../config/stores/credential.js';
import type { IceServer } from '../../config/net/ice-servers.js';
import { asBuffer } from '../../model/basics/bytes.js';
import { codeOf } from '../../model/errors.js';
import type { LinkToRelay } from '../../model/link.js';
import type { SeatToRelay } from '../../model/seat.js';
import { systemClock } from '../../model/system-clock.js';
import { codec, seatCodec } from '../messages.js';
import { MAX_FRAME_BYTES } from './frames.js';
import { GatewayClient, type Socket, type SocketEvents } from './gateway-client.js';
import { codedLink, request, type Request } from './message-link.js';
import { tlsToRelay } from './tls-link.js';

/** How long the last frames get to leave. */
const LINGER_MS = 500;

function explain(error: Error): string {
  if (/CERT|SIGNATURE/.test(codeOf(error) ?? ''))
    return `Its certificate is not trusted (${error.message}). NODE_EXTRA_CA_CERTS names a file with an authority of your own.`;
  // A name with several addresses fails with no message of its own.
  return `Check --to and the network (${error.message || codeOf(error)}).`;
}

function explainStatus(status: number | undefined): string {
  if (status === 429) return 'It has had too many tries from this address.';
  if (status === 502 || status === 503) return 'It is not running, or has lost its broker.';
  return `Check --to and the network (HTTP status ${status}).`;
}

export function connect(url: string, events: SocketEvents): Socket {
  const socket = new WebSocket(url, { maxPayload: MAX_FRAME_BYTES, perMessageDeflate: false });
  let cause = '';
  socket.on('open', () => events.opened());
  socket.on('message', (data: Buffer, binary) => events.message(binary ? data : data.toString()));
  socket.on('unexpected-response', (_, { statusCode }) => {
    cause = explainStatus(statusCode);
    socket.terminate();
  });
  socket.on('error', (error) => (cause ||= explain(error)));
  socket.on('close', () => events.closed(cause));
  return {
    send: (bytes) => socket.send(bytes),
    close() {
      socket.close();
      setTimeout(() => socket.terminate(), LINGER_MS).unref();
    },
  };
}

export class GatewayDialer {
  private readonly gateway: GatewayClient;

  constructor(
    { gateway: url, relay }: GatewayTarget,
    private readonly credential: Credential,
  ) {
    this.gateway = new GatewayClient(systemClock, { url, relay, connect });
  }

  get iceServers(): readonly IceServer[] {
    return this.gateway.iceServers;
  }

  readonly call = (): LinkToRelay =>
    codedLink(this.open('call'), codec.encodeClient, (bytes) => codec.decodeRelay(asBuffer(bytes)));

  readonly seat = (): SeatToRelay =>
    codedLink(this.open('seat'), seatCodec.encodeClient, (bytes) => seatCodec.decodeRelay(asBuffer(bytes)));

  private open(stream: Request['stream']) {
    return request(tlsToRelay(this.gateway.open(), this.credential), { stream });
  }
}
