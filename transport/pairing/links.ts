// The links by which a browser reaches a relay.
import { hostname } from 'node:os';
import { formatAddress, isLoopback, isWildcard, type Address } from '../../config/net/address.js';
import { ownAddresses } from '../../config/net/own-addresses.js';
import { idOfSecret, type PairingStore } from '../../config/stores/pairing-store.js';
import { attempt } from '../../model/errors.js';
import type { Log } from '../../model/ports.js';
import { browserAuthority, serverIdentity } from './server-identity.js';

export interface Site {
  http: Address;
  httpCert: string | undefined;
  tls: boolean;
  /** The name by which browsers reach this computer, if not the usual one. */
  host?: string | undefined;
}

/** Pages that a proxy serves, with a certificate of its own. */
export interface ProxiedSite {
  publicUrl: string;
}

export interface Invitation {
  name: string;
  input: boolean;
  /** How long the link works. */
  minutes: number;
  /** How long the browser that uses it stays paired. */
  days: number;
}

/** Where a browser finds the relay's pages. The relay's certificate is made to hold that name. */
export async function siteUrl(store: PairingStore, site: Site | ProxiedSite, log: Log): Promise<string> {
  if ('publicUrl' in site) return site.publicUrl;
  const { http, httpCert, tls, host } = site;
  const name = host ?? (isWildcard(http.host) ? (ownAddresses()[0] ?? hostname()) : http.host);
  const secure = tls || httpCert !== undefined || !isLoopback(http.host);
  if (secure && httpCert === undefined) await serverIdentity(store, [name], log);
  return `${secure ? 'https' : 'http'}://${formatAddress({ host: name, port: http.port })}`;
}

/** Says where the browsers' authority is offered, and how to know it. Undefined if there is none. */
export function certificateAdvice(store: PairingStore, url: string): string | undefined {
  const fingerprint = browserAuthority(store)?.fingerprint256;
  return (
    fingerprint &&
    `Browsers get the certificate to trust at ${url}/certificate, with the SHA-256 fingerprint ${fingerprint}`
  );
}

/** Makes a link that pairs one browser. */
export async function invitationLink(
  store: PairingStore,
  site: Site | ProxiedSite,
  { name, input, minutes, days }: Invitation,
  log: Log,
): Promise<string> {
  const url = await siteUrl(store, site, log);
  return `${url}/send#invite=${await store.invite(name, input, minutes, days)}`;
}

/** A paired browser may open a spent link again, as from its history. It then keeps its pairing, and is not refused. */
export const reopensSpentLink = (
  store: PairingStore,
  invitation: string,
  kind: 'browser' | 'browser-key',
  id: string,
): boolean =>
  !attempt(() => store.valid('invitation', idOfSecret(invitation))) && !!attempt(() => store.valid(kind, id));
