// Serves the call page, and lets its sockets in as a relay's other listeners do.
import type { IncomingMessage } from 'node:http';
import { Subject } from 'rxjs';
import type { WebSocket } from 'ws';
import { callSession } from '../../../actors/relay/session/page-briefing.js';
import type { Relay } from '../../../actors/relay/relay.js';
import { plausibleNowMs } from '../../../config/stores/calendar.js';
import type { IceServer } from '../../../config/net/ice-servers.js';
import { idOfSecret } from '../../../config/stores/pairing-store.js';
import { FarcamError, messageOf } from '../../../model/errors.js';
import type { Identity, Link, Refusal } from '../../../model/link.js';
import { codec, seatCodec, type Coding } from '../../../transport/messages.js';
import { admitLink } from '../../../transport/pairing/admission.js';
import { reopensSpentLink } from '../../../transport/pairing/links.js';
import { linkToCaller } from '../../../transport/tunnel/message-link.js';
import type { ByteLink } from '../../../transport/tunnel/tunnel.js';
import { bearerOf } from '../http/http-auth.js';
import type { Answer } from '../http/router.js';
import type { WebServer } from '../http/web-server.js';

/** A socket is ended once its page leaves this much unread. */
const MAX_UNSENT_BYTES = 32 << 20;

function bytesOver(socket: WebSocket): ByteLink {
  const incoming$ = new Subject<Uint8Array>();
  // A message that broke a limit has closed the socket, and is dropped here.
  socket.on('message', (data: Buffer) => socket.readyState === socket.OPEN && incoming$.next(data));
  socket.on('close', () => incoming$.complete());
  return {
    incoming$,
    send: (bytes) => (socket.bufferedAmount > MAX_UNSENT_BYTES ? socket.terminate() : socket.send(bytes)),
    close: () => socket.close(),
    abort: () => socket.terminate(),
  };
}

export function serveCallPage(server: WebServer, relay: Relay, iceServers: readonly IceServer[]): void {
  const { store } = server.security;
  const secretOf = (request: IncomingMessage) => server.auth.secretOf('sender', request);

  /** On plain loopback the relay's own user needs no credential, and cannot type without one. */
  function admit(request: IncomingMessage, secret = secretOf(request)): Identity | undefined {
    if (secret) return store.admit('browser', idOfSecret(secret));
    if (server.auth.needsNoCredential(request)) return undefined;
    throw new FarcamError(
      server.auth.missingCredential(
        'This browser is not paired. Open the link that "farcam pair --browser" prints on the relay.',
      ),
    );
  }

  function socket<In, Out extends { type: string }>(
    path: string,
    coding: Coding<In, Out | Refusal>,
    accept: (link: Link<In, Out | Refusal>) => void,
  ): void {
    server.sockets.add(
      path,
      (upgraded, { request, connection, limits }) =>
        admitLink(
          linkToCaller(bytesOver(upgraded), coding, limits),
          connection,
          () => admit(request),
          accept,
        ),
      { access: (request) => admit(request) },
    );
  }

  /** Undefined without one, and for a paired browser that opens a spent one. */
  function invitationOf(request: IncomingMessage): string | undefined {
    const invitation = bearerOf(request);
    const secret = secretOf(request);
    return invitation !== undefined &&
      secret &&
      reopensSpentLink(store, invitation, 'browser', idOfSecret(secret))
      ? undefined
      : invitation;
  }

  function requireInvitedOrPaired(request: IncomingMessage): void {
    const invitation = invitationOf(request);
    if (invitation === undefined) admit(request);
    else store.admit('invitation', idOfSecret(invitation));
  }

  /** Browsers keep a cookie for 400 days at most, so each visit sets it again for what is left of its grant. */
  function cookieFor(secret: string): Record<string, string> {
    const { expires } = store.valid('browser', idOfSecret(secret));
    return server.auth.remember('sender', secret, Date.parse(expires) - plausibleNowMs());
  }

  async function session(request: IncomingMessage): Promise<Answer> {
    const invitation = invitationOf(request);
    try {
      const held = secretOf(request);
      const secret = invitation === undefined ? held : await store.redeem(invitation, held);
      const identity = admit(request, secret) ?? { name: 'browser', input: false };
      return {
        type: 'application/json',
        body: JSON.stringify(await callSession(relay, identity, iceServers)),
        headers: secret ? cookieFor(secret) : {},
      };
    } catch (error) {
      return { status: 403, body: messageOf(error) };
    }
  }

  function slate(): Answer {
    const body = relay.uvc?.['slate'];
    return body ? { type: 'image/jpeg', body } : { status: 404, body: 'The video sink runs elsewhere.' };
  }

  server.route('GET /send/slate', slate, (request) => admit(request));
  server.page('/send', 'call', 'open');
  server.route('POST /send/session', session, requireInvitedOrPaired);
  socket('/send/call', codec, (link) => relay.accept(link));
  socket('/send/seat', seatCodec, (link) => relay.acceptSeat(link));
}
