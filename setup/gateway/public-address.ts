// Whether the gateway is behind a NAT, as in many clouds. coturn must then be told its public address.
import { Resolver } from 'node:dns/promises';
import { BlockList } from 'node:net';
import { networkInterfaces } from 'node:os';
import type { GatewayStore } from './store.js';

const DNS_MS = 3000;

const notPublic = new BlockList();
notPublic.addSubnet('0.0.0.0', 8);
notPublic.addSubnet('10.0.0.0', 8);
notPublic.addSubnet('100.64.0.0', 10);
notPublic.addSubnet('127.0.0.0', 8);
notPublic.addSubnet('169.254.0.0', 16);
notPublic.addSubnet('172.16.0.0', 12);
notPublic.addSubnet('192.168.0.0', 16);
notPublic.addSubnet('224.0.0.0', 3);

export const isPublicAddress = (ipv4: string): boolean => !notPublic.check(ipv4);

/** All are IPv4. */
export interface Addresses {
  own: string[];
  ofDomain: string[];
}

export async function lookUpAddresses(domain: string): Promise<Addresses> {
  const own = Object.values(networkInterfaces())
    .flatMap((addresses) => addresses ?? [])
    .flatMap(({ family, address }) => (family === 'IPv4' ? address : []));
  // DNS itself is asked, since /etc/hosts often has the computer's own name on loopback.
  const ofDomain = await new Resolver({ timeout: DNS_MS, tries: 2 }).resolve4(domain).catch(() => []);
  return { own, ofDomain };
}

type Known = GatewayStore['publicAddress'];

/** Undefined if there is no NAT, or its address cannot be told. What the user should know is added to `notes`. */
export function choosePublicAddress(domain: string, found: Addresses, known: Known, notes: string[]): Known {
  const own = found.own.filter(isPublicAddress);
  const ofDomain = found.ofDomain.filter(isPublicAddress);
  const expected = known?.given ? [known.address] : own;
  if (ofDomain.length === 0)
    notes.push(
      `DNS has no public IPv4 address for ${domain}. Add an A record for this computer: relays and the public certificate need it.`,
    );
  else if (expected.length > 0 && !expected.some((address) => ofDomain.includes(address)))
    notes.push(
      `DNS says that ${domain} is ${ofDomain.join(', ')}, and this computer is ${expected.join(', ')}. Check the A record.`,
    );
  if (known?.given) return known;
  if (own.length > 0) return undefined;

  const [only] = ofDomain.length === 1 ? ofDomain : [];
  const chosen = only === undefined ? known : { address: only, given: false };
  notes.push(
    chosen
      ? `This computer has no public address itself, so TURN takes ${chosen.address} for it. If that is wrong, give --public-address.`
      : 'This computer has no public address itself, and DNS does not tell it. TURN will not work until you give --public-address.',
  );
  return chosen;
}
