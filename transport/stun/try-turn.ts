// Asks a TURN server (RFC 8656) for an allocation, and gives it back.
import type { Address } from '../../config/net/address.js';
import { findAddress } from '../../config/net/find-address.js';
import type { IceServer } from '../../config/net/ice-servers.js';
import { addressIn, ATTRIBUTE, longTermKey, METHOD, type StunRequest, type StunResponse } from './message.js';
import { StunSocket } from './stun-socket.js';

export type TurnOutcome =
  | { type: 'not-found' | 'silent' }
  /** It asks for a login, and there is none to give. */
  | { type: 'challenged' }
  | { type: 'wrong-login' }
  | { type: 'refused'; words: string }
  /** `open` if that took no login. */
  | { type: 'allocated'; relayed: Address | undefined; open: boolean; released: boolean };

const UDP_PROTOCOL = 17;
const ALLOCATE: StunRequest = {
  method: METHOD.allocate,
  attributes: [[ATTRIBUTE.requestedTransport, Buffer.of(UDP_PROTOCOL, 0, 0, 0)]],
};
const RELEASE: StunRequest = { method: METHOD.refresh, attributes: [[ATTRIBUTE.lifetime, Buffer.alloc(4)]] };
const ERROR = { unauthenticated: 401, noAllocation: 437, staleNonce: 438 };

/** Unchanged without a login, or without a challenge to answer. */
function signed(
  request: StunRequest,
  { username, password }: IceServer,
  challenge?: StunResponse,
): StunRequest {
  const realm = challenge?.attributes.get(ATTRIBUTE.realm);
  const nonce = challenge?.attributes.get(ATTRIBUTE.nonce);
  if (!username || !password || !realm || !nonce) return request;
  return {
    method: request.method,
    attributes: [
      ...request.attributes,
      [ATTRIBUTE.username, Buffer.from(username)],
      [ATTRIBUTE.realm, realm],
      [ATTRIBUTE.nonce, nonce],
    ],
    key: longTermKey(username, realm, password),
  };
}

async function allocate(socket: StunSocket, server: IceServer): Promise<TurnOutcome> {
  let challenge: StunResponse | undefined;
  async function ask(request: StunRequest): Promise<StunResponse | undefined> {
    const response = await socket.ask(server, signed(request, server, challenge));
    if (response?.error?.code !== ERROR.staleNonce) return response;
    challenge = response;
    return socket.ask(server, signed(request, server, challenge));
  }

  let response = await ask(ALLOCATE);
  if (response?.error?.code === ERROR.unauthenticated) {
    if (!server.username) return { type: 'challenged' };
    challenge = response;
    response = await ask(ALLOCATE);
  }
  if (!response) return { type: 'silent' };
  const { error } = response;
  if (error?.code === ERROR.unauthenticated) return { type: 'wrong-login' };
  if (error) return { type: 'refused', words: `${error.code} ${error.reason}` };
  const release = await ask(RELEASE);
  return {
    type: 'allocated',
    relayed: addressIn(response, ATTRIBUTE.xorRelayedAddress),
    open: !challenge,
    // A release that was sent twice finds nothing left the second time.
    released: release !== undefined && (!release.error || release.error.code === ERROR.noAllocation),
  };
}

export async function tryTurn(server: IceServer): Promise<TurnOutcome> {
  const host = await findAddress(server.host);
  if (host === undefined) return { type: 'not-found' };
  return StunSocket.using(host, (socket) => allocate(socket, { ...server, host }));
}
