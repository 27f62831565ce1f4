// The relay's own certificate: kept whole, in date, and good for the names that it is reached by.
import type { X509Certificate } from 'node:crypto';
import { statSync } from 'node:fs';
import { hostname } from 'node:os';
import type { SecureContextOptions } from 'node:tls';
import { clockIsBehind, clockReading, DAY_MS, plausibleNowMs } from '../../config/stores/calendar.js';
import { RELAY_NAME } from '../../config/stores/credential.js';
import { ownAddresses } from '../../config/net/own-addresses.js';
import type { PairingStore } from '../../config/stores/pairing-store.js';
import { messageOf } from '../../model/errors.js';
import type { Log } from '../../model/ports.js';
import { canonicalHost, certificateIn, hostsOf, isValidAt, keyIn } from './certificates.js';

const RENEW_MS = 365 * DAY_MS;
/** The files are looked at again when the clock has moved by this much, by itself or by being set. */
const REVIEW_MS = 3_600_000;

/** The authority that browsers may install. Undefined if it is missing or damaged. */
export const browserAuthority = (store: PairingStore): X509Certificate | undefined =>
  certificateIn(store.read('browser-ca.pem'));

const usualHosts = (): string[] =>
  ['localhost', '127.0.0.1', hostname(), `${hostname()}.local`, ...ownAddresses()].filter((host) =>
    /^[\w.-]+$/.test(host),
  );

/** What is in the folder now, and what is wrong with it. */
function examine(store: PairingStore) {
  const pem = store.read('server.pem') ?? '';
  const ca = store.read('ca.pem') ?? '';
  const server = certificateIn(pem);
  const serverKey = keyIn(pem);
  const authority = certificateIn(ca);
  const authorityKey = keyIn(store.read('ca.key'));
  const whole =
    server &&
    serverKey &&
    authority &&
    server.checkPrivateKey(serverKey) &&
    server.verify(authority.publicKey);
  // Dates are not checked while the clock is unset, so a board that always starts in 1970 keeps its certificate.
  const validIn = (ms: number) => !!whole && (clockIsBehind() || isValidAt(server, Date.now() + ms));
  return {
    pem,
    ca,
    hosts: hostsOf(server),
    whole,
    usable: validIn(0),
    fresh: validIn(0) && validIn(RENEW_MS),
    canSign: !!authority && !!authorityKey && authority.checkPrivateKey(authorityKey),
    authorityInDate: !!authority && isValidAt(authority, plausibleNowMs()),
    // An authority with a start date is from a release that made no browser-ca.pem.
    dated: !!authority && Date.parse(authority.validFrom) > 0,
    confined: !!authority && !!browserAuthority(store)?.verify(authority.publicKey),
  };
}

async function mend(store: PairingStore, wanted: readonly string[], log: Log): Promise<void> {
  const authority = await (await import('./authority.js')).Authority.open(store, log);
  const { pem, whole, usable, fresh, hosts, confined, dated } = examine(store);
  // Only names that were asked for are added, since each one needs the browsers' authority installed again.
  const base = hosts.length > 0 ? hosts : [RELAY_NAME, ...usualHosts()].map(canonicalHost);
  const all = [...new Set([...base, ...wanted])];
  const widened = all.length > hosts.length;
  if (widened || !confined) await authority.issueForBrowsers(all);
  const forBrowsers = store.path('browser-ca.pem');
  if (!confined && dated) log('info', `Made ${forBrowsers}. Install it in place of ca.pem in any browser.`);
  else if (!confined && pem) log('warn', `${forBrowsers} was missing or damaged, and has been made again.`);
  else if (widened && confined)
    log('warn', `${forBrowsers} has changed. Install it again wherever it is installed.`);
  if (fresh && !widened) return;
  await authority.issueServer(all);
  const path = store.path('server.pem');
  if (whole && !usable) log('warn', `${path} was out of date, and has been made again. ${clockReading()}`);
  else if (!whole && (pem || confined))
    log('warn', `${path} was missing or damaged, and has been made again.`);
}

/**
 * The relay's certificate with its key, and its authority, in PEM. It is made again only when it must be,
 * or lacks one of `hosts`, since each browser that has accepted it would then ask again.
 */
export async function serverIdentity(
  store: PairingStore,
  hosts: readonly string[] = [],
  log: Log = () => {},
): Promise<{ pem: string; ca: string }> {
  const wanted = hosts.map(canonicalHost);
  const found = examine(store);
  const named = wanted.every((host) => found.hosts.includes(host));
  const serves = found.usable && named;
  if (serves && !found.canSign) {
    const path = store.path('ca.key');
    log(
      'warn',
      `${path} is missing or damaged. Those who are paired can call; restore it to pair more.`,
      path,
    );
  } else if (!(serves && found.fresh && found.authorityInDate && found.confined)) {
    // A failure to renew, as on a full disk, is only logged while the present certificate still serves.
    await mend(store, wanted, log).catch((error) => {
      if (!serves) throw error;
      log('warn', `Cannot renew the certificates in ${store.folder}: ${messageOf(error)}`, store.folder);
    });
    return examine(store);
  }
  return found;
}

/** The same for a relay that keeps running, while its clock is set or its files change. */
export class ServerIdentity {
  /** In PEM. Empty until `current` has resolved once. */
  authority = '';
  private context: SecureContextOptions = {};
  private reviewed = { stamp: '', done: Promise.resolve() };

  constructor(
    private readonly store: PairingStore,
    private readonly log: Log,
  ) {}

  /** The same object for as long as the certificate is the same. */
  async current(): Promise<SecureContextOptions> {
    const written = statSync(this.store.path('server.pem'), { throwIfNoEntry: false })?.mtimeMs;
    const stamp = `${written} ${Math.floor(Date.now() / REVIEW_MS)}`;
    if (stamp !== this.reviewed.stamp) this.reviewed = { stamp, done: this.review() };
    await this.reviewed.done;
    return this.context;
  }

  private async review(): Promise<void> {
    if (clockIsBehind())
      this.log(
        'warn',
        `${clockReading()} Until it is set, credentials do not expire and links do not work.`,
        'clock',
      );
    const { pem, ca } = await serverIdentity(this.store, [], this.log);
    this.authority = ca;
    if (pem !== this.context.cert) this.context = { cert: pem, key: pem };
  }
}
