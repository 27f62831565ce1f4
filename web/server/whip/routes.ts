// WHIP (RFC 9725): a sender posts its offer, gets the answer and the address of its session, and deletes that to end.
import { randomUUID } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import type { Relay } from '../../../actors/relay/relay.js';
import { idOfSecret } from '../../../config/stores/pairing-store.js';
import { loadDecoders } from '../../../media/system-codecs.js';
import { messageOf } from '../../../model/errors.js';
import { MAX_SDP_BYTES } from '../../../model/limits.js';
import type { Identity } from '../../../model/link.js';
import { systemClock } from '../../../model/system-clock.js';
import { TokenBucket } from '../../../model/basics/token-bucket.js';
import { admitLink } from '../../../transport/pairing/admission.js';
import { bearerOf } from '../http/http-auth.js';
import { HttpError } from '../http/http-error.js';
import type { Answer } from '../http/router.js';
import type { Exchange, WebServer } from '../http/web-server.js';
import { WhipCaller, type WhipOutcome } from './caller.js';
import { dialledAddress, examineOffer, withReachableFirst } from './sdp.js';

const SDP = 'application/sdp';
/** Each costs a key pair and a handshake, and clears the sinks. */
const CALLS = { perSecond: 1, burst: 8 };
const RETRY = { 'retry-after': '5' };
const METHODS = { '/whip': 'GET, HEAD, POST, OPTIONS', '/whip/*': 'GET, HEAD, DELETE, OPTIONS' };

const unauthorized = (detail: string) => new HttpError(401, detail, { 'www-authenticate': 'Bearer' });

function errorFor({ code, detail }: Extract<WhipOutcome, { type: 'refused' }>): HttpError {
  if (code === 'unauthorized') return unauthorized(detail);
  if (code === 'unusable') return new HttpError(422, detail);
  // The relay's own sentence names the other caller, which a WHIP token gives no right to know.
  return new HttpError(503, code === 'busy' ? 'The relay is in a call with somebody else.' : detail, RETRY);
}

/** Tells a sender on a page of any origin that it may ask. It needs a token for all that it then asks. */
const preflight = (methods: string): Answer => ({
  body: '',
  headers: {
    allow: methods,
    ...(methods.includes('POST') && { 'accept-post': SDP }),
    // With PATCH, so that a page can read the refusal and does not take it for a broken network.
    'access-control-allow-methods': `${methods}, PATCH`,
    'access-control-allow-headers': 'authorization, content-type, if-match',
  },
});

export function serveWhip(server: WebServer, relay: Relay): void {
  const sessions = new Map<string, { caller: WhipCaller; token: string | undefined }>();
  const calls = new TokenBucket(CALLS);
  let attempts = 0;

  /** On plain loopback the relay's own user needs no token. One that is shown must be valid. */
  function admit(request: IncomingMessage): Identity | undefined {
    const token = bearerOf(request);
    if (token === undefined && server.auth.needsNoCredential(request)) {
      const foreign = server.auth.whyForeign(request);
      if (foreign) throw new HttpError(403, foreign);
      return undefined;
    }
    if (token === undefined)
      throw unauthorized(
        server.auth.missingCredential(
          'This needs the bearer token that "farcam pair NAME --whip" prints on the relay.',
        ),
      );
    try {
      return server.security.store.admit('whip', idOfSecret(token));
    } catch (error) {
      throw unauthorized(messageOf(error));
    }
  }

  async function begin(request: IncomingMessage, { connection, body }: Exchange): Promise<Answer> {
    if (request.headers['content-type']?.split(';')[0]?.trim().toLowerCase() !== SDP)
      throw new HttpError(415, `An offer must be sent as ${SDP}.`, { 'accept-post': SDP });
    const sdp = (await body(MAX_SDP_BYTES)).toString();
    // Before the relay hears of it, so that a bad offer cannot end the sender's earlier call.
    const kinds = examineOffer(sdp);
    if (!calls.take(systemClock.nowUs())) throw new HttpError(429, 'Calls come too often.', RETRY);
    // The decoders are loaded ahead of the call, since loading blocks the event loop.
    await loadDecoders(() => {}).catch(() => {});
    const dialled = await dialledAddress(request, server.security.publicUrl);

    const id = randomUUID();
    const token = bearerOf(request);
    const offer = {
      sdp,
      ...kinds,
      name: admit(request)?.name ?? 'whip',
      // A sender that has restarted replaces its own call, and need not wait for that to fall silent.
      clientId: `whip ${token === undefined ? id : idOfSecret(token)}`,
      attempt: ++attempts,
    };
    const caller = new WhipCaller();
    sessions.set(id, { caller, token });
    caller.messages$.subscribe({ complete: () => sessions.delete(id) });
    admitLink(
      caller.link,
      connection,
      () => admit(request),
      (link) => relay.accept(link),
    );
    const outcome = await caller.begin(offer);
    if (outcome.type === 'refused') throw errorFor(outcome);
    const answer = withReachableFirst(outcome.sdp, request, dialled);
    // Some senders compare the type as a whole, so it goes without a charset.
    const headers = { 'content-type': SDP, location: `/whip/${id}` };
    return { status: 201, body: answer, headers };
  }

  /** Another sender's session gets the same 404 as one that has ended, so its existence is not revealed. */
  function callerOf(request: IncomingMessage): WhipCaller {
    const session = sessions.get(/^\/whip\/([^?]*)/.exec(request.url ?? '')?.[1] ?? '');
    if (session && session.token === bearerOf(request)) return session.caller;
    throw new HttpError(404, 'There is no such session. It may have ended.');
  }

  function end(request: IncomingMessage): Answer {
    callerOf(request).hangUp();
    return { body: 'The call has ended.' };
  }

  for (const [path, methods] of Object.entries(METHODS)) {
    const found = (request: IncomingMessage): Answer => {
      if (path !== '/whip') callerOf(request);
      return { status: 204, body: '' };
    };
    const notAllowed = (): Answer => ({
      status: 405,
      body: `This takes only ${methods}. It does neither trickle ICE nor ICE restarts.`,
      headers: { allow: methods },
    });
    server.crossOriginRoute(`OPTIONS ${path}`, () => preflight(methods), 'open');
    for (const method of ['GET', 'HEAD']) server.crossOriginRoute(`${method} ${path}`, found, admit);
    for (const method of ['POST', 'PUT', 'PATCH', 'DELETE'].filter((each) => !methods.includes(each)))
      server.crossOriginRoute(`${method} ${path}`, notAllowed, admit);
  }
  server.crossOriginRoute('POST /whip', begin, admit);
  server.crossOriginRoute('DELETE /whip/*', end, admit);
}
