// Reads what is in the pairing folder. Each answers with undefined for text that is missing or damaged.
import { createPrivateKey, X509Certificate, type KeyObject } from 'node:crypto';
import { isIPv6 } from 'node:net';
import { hostOfUrl } from '../../config/net/address.js';
import { withBrackets } from '../../model/basics/ip-address.js';
import { attempt } from '../../model/errors.js';

export const certificateIn = (pem: string | undefined): X509Certificate | undefined =>
  attempt(() => new X509Certificate(pem ?? ''));

export const keyIn = (pem: string | undefined): KeyObject | undefined =>
  attempt(() => createPrivateKey(pem ?? ''));

export const isValidAt = ({ validFrom, validTo }: X509Certificate, unixMs: number): boolean =>
  Date.parse(validFrom) <= unixMs && unixMs < Date.parse(validTo);

/** The serial number, if `authority` signed it. Dates are checked on the grant, whose refusal can name a wrong clock. */
export const serialIfSigned = (
  certificate: X509Certificate | undefined,
  authority: string,
): string | undefined =>
  certificate?.verify(new X509Certificate(authority).publicKey)
    ? certificate.serialNumber.toLowerCase()
    : undefined;

/** One spelling for each name and address. */
export const canonicalHost = (host: string): string =>
  isIPv6(host) ? hostOfUrl(`http://${withBrackets(host)}`) : host.toLowerCase();

export const hostsOf = (certificate: X509Certificate | undefined): string[] =>
  (certificate?.subjectAltName?.split(', ') ?? [])
    .map((entry) => canonicalHost(entry.replace(/^[^:]*:/, '')))
    .filter((host) => /^[\w.:-]+$/.test(host));
