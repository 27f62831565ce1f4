// Logins that a TURN server checks against a shared secret, as coturn does with `use-auth-secret`.
import { createHmac, randomBytes } from 'node:crypto';
import { formatAddress, type Address } from '../../../config/net/address.js';

/** How long a login is valid. It is needed only until a connection is made. */
export const LOGIN_MS = 10 * 60_000;

export interface Turn {
  address: Address;
  /** Without it, the server is named for STUN alone. */
  secret: string | undefined;
}

/** In the form of --ice-server. The user's name says nothing of the relay or the caller. */
export function iceServersAt({ address, secret }: Turn, wallMs: number): string {
  const server = formatAddress(address);
  if (secret === undefined) return `stun:${server}`;
  const user = `${Math.floor((wallMs + LOGIN_MS) / 1000)}:${randomBytes(8).toString('hex')}`;
  const password = createHmac('sha1', secret).update(user).digest('base64');
  return `stun:${server},turn:${encodeURIComponent(user)}:${encodeURIComponent(password)}@${server}`;
}
