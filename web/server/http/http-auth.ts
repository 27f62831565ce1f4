// Decides which requests come from this server's own pages, and which of those from its operator.
import type { IncomingMessage } from 'node:http';
import { parseCookie, stringifySetCookie } from 'cookie';
import { isLoopback } from '../../../config/net/address.js';
import { DAY_MS } from '../../../config/stores/calendar.js';
import type { PairingStore } from '../../../config/stores/pairing-store.js';
import { withoutBrackets } from '../../../model/basics/ip-address.js';
import { messageOf } from '../../../model/errors.js';
import type { GuardedPort } from '../../../transport/pairing/guarded-port.js';
import { ONLY_OWN_USER } from '../../../transport/pairing/local-user.js';
import { HttpError } from './http-error.js';
import { cameThroughProxy } from './proxy-signs.js';

const YEAR_MS = 365 * DAY_MS;

export interface Security {
  store: PairingStore;
  /** Whether the port itself uses TLS. A credential is then required. */
  secure: boolean;
  /** The operator's own certificate and key, as files. */
  cert?: string | undefined;
  key?: string | undefined;
  /** The origin at which a proxy serves this port. A credential is then required too. */
  publicUrl?: string | undefined;
  /** Whose `X-Forwarded-For` is believed. With `publicUrl`, the default is loopback. */
  trustedProxy?: readonly string[] | undefined;
}

const PROXY_ADVICE = 'Behind a proxy, start Farcam with --public-url and the address that browsers use.';

const NEEDS_TOKEN =
  'This needs the token: "Authorization: Bearer TOKEN". "farcam pair --inspector --http HOST:PORT" prints it.';

/**
 * Who may use a route: the operator, anybody, or those whom a function does not refuse by throwing.
 * Each is judged before a body is read or a socket upgraded.
 */
export type Access = 'operator' | 'open' | ((request: IncomingMessage) => unknown);

/** Otherwise this process's user and root need none. */
export const requiresCredential = ({ secure, publicUrl }: Security): boolean =>
  secure || publicUrl !== undefined;

type Holder = 'operator' | 'sender';

export const bearerOf = ({ headers }: IncomingMessage): string | undefined =>
  /^Bearer (\S+)$/.exec(headers.authorization ?? '')?.[1];

/** The name or address that a request was sent to, without its port. */
export const hostOf = ({ headers: { host = '' } }: IncomingMessage): string =>
  withoutBrackets(host.replace(/:\d+$/, ''));

export class HttpAuth {
  private readonly secure: boolean;

  constructor(
    private readonly security: Security,
    private readonly port: Pick<GuardedPort, 'port' | 'isOwnUser'>,
  ) {
    this.secure = requiresCredential(security);
  }

  /** Undefined for a request that may go on. */
  refusal(request: IncomingMessage, access: Access, { anyOrigin = false } = {}): HttpError | undefined {
    const foreign = this.whyForeign(request, { anyOrigin });
    if (foreign) return new HttpError(403, foreign);
    try {
      if (typeof access === 'function') access(request);
      if (access !== 'operator' || this.isOperator(request)) return undefined;
    } catch (error) {
      return error instanceof HttpError ? error : new HttpError(403, messageOf(error));
    }
    return new HttpError(401, this.missingCredential(NEEDS_TOKEN));
  }

  /** Refuses another site's page, found by its Origin or, after DNS rebinding, by its Host. */
  whyForeign(request: IncomingMessage, { anyOrigin = false } = {}): string | undefined {
    const { host = '', origin } = request.headers;
    const { secure } = this;
    const { publicUrl } = this.security;
    if (!secure && cameThroughProxy(request))
      return `This server asks its own user for no credential, so it answers only this computer. ${PROXY_ADVICE}`;
    // With TLS a rebound name fails on the certificate, and has no cookie either.
    if (!secure && !isLoopback(hostOf(request)))
      return `This server does not go by that name. ${PROXY_ADVICE}`;
    const own = publicUrl ?? `${secure ? 'https' : 'http'}://${host}`;
    if (anyOrigin || origin === undefined || origin === own) return undefined;
    return `Pages of another origin are refused.${publicUrl ? ` Open ${publicUrl}, or correct --public-url.` : ''}`;
  }

  needsNoCredential({ socket }: IncomingMessage): boolean {
    return !this.secure && this.port.isOwnUser(socket);
  }

  /** The refusal of one who shows no credential. `advice` says how to get one. */
  missingCredential(advice: string): string {
    return this.secure ? advice : `${ONLY_OWN_USER} ${advice}`;
  }

  isOperator(request: IncomingMessage): boolean {
    return (
      this.needsNoCredential(request) ||
      this.security.store.isToken(bearerOf(request) ?? this.secretOf('operator', request) ?? '')
    );
  }

  secretOf(holder: Holder, { headers }: IncomingMessage): string | undefined {
    return parseCookie(headers.cookie ?? '')[this.cookieName(holder)] || undefined;
  }

  /** The header that has a browser keep a secret, out of reach of scripts and of other sites. */
  remember(holder: Holder, secret: string, forMs = YEAR_MS): Record<string, string> {
    const scope = { path: '/', httpOnly: true, sameSite: 'strict', secure: this.secure } as const;
    const maxAge = Math.ceil(forMs / 1000);
    return { 'set-cookie': stringifySetCookie(this.cookieName(holder), secret, { ...scope, maxAge }) };
  }

  // The name holds the port, since browsers share cookies between the ports of a host.
  private cookieName(holder: Holder): string {
    const { publicUrl } = this.security;
    if (publicUrl === undefined) return `farcam-${holder}-${this.port.port}`;
    const { port, protocol } = new URL(publicUrl);
    return `farcam-${holder}-${port || (protocol === 'https:' ? 443 : 80)}`;
  }
}
