// What kind of NAT stands between this computer and the servers that saw it.
import { isIPv4 } from 'node:net';
import { formatAddress } from '../../config/net/address.js';
import type { Sighting } from './survey.js';

/**
 * In RFC 4787's terms, an ordinary NAT's mapping is independent of the endpoint, and a symmetric one's is not.
 * `unknown` is a NAT that only one server has seen, or servers that answered and would not tell.
 */
export type NatKind = 'none' | 'ordinary' | 'symmetric' | 'blocked' | 'unknown';

export function natKind(sightings: readonly Sighting[], ownHosts: readonly string[]): NatKind {
  const told = sightings.flatMap(({ seenAs, ownPort }) => (seenAs ? [{ ...seenAs, ownPort }] : []));
  if (told.length === 0) return sightings.some(({ refusal }) => refusal) ? 'unknown' : 'blocked';
  // Each family has a port of its own, so the two cannot be compared. IPv4 is the one that every caller has.
  const overIPv4 = told.filter(({ host }) => isIPv4(host));
  // A server on this side of the NAT sees nothing of it.
  const translated = (overIPv4.length > 0 ? overIPv4 : told).filter(
    ({ host, port, ownPort }) => port !== ownPort || !ownHosts.includes(host),
  );
  if (translated.length === 0) return 'none';
  if (translated.length === 1) return 'unknown';
  return new Set(translated.map(formatAddress)).size === 1 ? 'ordinary' : 'symmetric';
}
