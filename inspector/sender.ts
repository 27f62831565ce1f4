// Serves the sender page, and lets its sockets in as a relay's other listeners do.
import type { IncomingMessage } from 'node:http';
import { Subject } from 'rxjs';
import type { WebSocket } from 'ws';
import type { Relay } from '../actors/relay.js';
import { idOfSecret } from '../config/pairing-store.js';
import { loadDecoders } from '../media/system-codecs.js';
import { FarcamError, messageOf } from '../model/errors.js';
import type { Identity, Link, Refusal } from '../model/link.js';
import { admitLink } from '../transport/admission.js';
import { codec, seatCodec } from '../transport/grpc-service.js';
import { bearerOf } from './gate.js';
import type { Answer, WebServer } from './web-server.js';

/** A page that leaves this much unread is not listening. */
const MAX_UNSENT_BYTES = 32 << 20;

function linkOver<In, Out>(
  socket: WebSocket,
  decode: (bytes: Buffer) => In,
  encode: (message: Out) => Buffer,
): Link<In, Out> {
  const incoming$ = new Subject<In>();
  socket.on('message', (data: Buffer) => incoming$.next(decode(data)));
  socket.on('close', () => incoming$.complete());
  return {
    incoming$,
    send: (message) =>
      socket.bufferedAmount > MAX_UNSENT_BYTES ? socket.terminate() : socket.send(encode(message)),
    close: () => socket.close(),
    abort: () => socket.terminate(),
  };
}

export function serveSender(server: WebServer, relay: Relay): void {
  const { store } = server.security;
  const admit = (secret: string | undefined): Identity => {
    if (secret) return store.admit('browser', idOfSecret(secret));
    throw new FarcamError(
      'This browser is not paired. Open the link that "farcam pair --browser" prints on the relay.',
    );
  };

  /** On plain loopback nobody needs a credential, and one who has none cannot type. */
  function socket<In, Out>(
    path: string,
    decode: (bytes: Buffer) => In,
    encode: (message: Out | Refusal) => Buffer,
    accept: (link: Link<In, Out | Refusal>) => void,
  ): void {
    const take = (upgraded: WebSocket, request: IncomingMessage): void => {
      const [link, secret] = [linkOver(upgraded, decode, encode), server.gate.secretOf('sender', request)];
      if (secret || server.secure) admitLink(link, () => admit(secret), accept);
      else accept(link);
    };
    server.socket(path, take, 'open');
  }

  async function session(request: IncomingMessage): Promise<Answer> {
    const [invitation, held] = [bearerOf(request), server.gate.secretOf('sender', request)];
    try {
      const redeemed = invitation === undefined ? undefined : await store.redeem(invitation);
      const secret = redeemed ?? held;
      const identity = secret || server.secure ? admit(secret) : { name: 'browser', input: false };
      // Loading holds up the process, which is better done before the call than in its first second.
      await loadDecoders(() => {}).catch(() => {});
      return {
        type: 'application/json',
        body: JSON.stringify({
          ...identity,
          relay: relay.self,
          sources: Object.keys(relay.notices()),
          hid: !!relay.factsOf('hid'),
        }),
        headers: redeemed ? server.gate.remember('sender', redeemed) : {},
      };
    } catch (error) {
      return { status: 403, body: messageOf(error) };
    }
  }

  server.page('/send', 'sender', 'open');
  server.route('POST /send/session', session, 'open');
  socket('/send/call', codec.decodeClient, codec.encodeRelay, (link) => relay.accept(link));
  socket('/send/seat', seatCodec.decodeClient, seatCodec.encodeRelay, (link) => relay.acceptSeat(link));
}
