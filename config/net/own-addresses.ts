// The addresses at which others can reach this computer.
import { isIPv6 } from 'node:net';
import { networkInterfaces } from 'node:os';
import { formatAddress, isWildcard, type Address } from './address.js';

type Interfaces = ReturnType<typeof networkInterfaces>;

/** Those that others can reach. A link-local IPv6 address needs a zone, which no browser takes. */
export const ownAddresses = (wanted: 'IPv4' | 'IPv6' = 'IPv4', interfaces = networkInterfaces()): string[] =>
  Object.values(interfaces)
    .flatMap((addresses) => addresses ?? [])
    .filter(
      ({ internal, family, address }) => !internal && family === wanted && !/^fe[89ab].:/i.test(address),
    )
    .map(({ address }) => address);

/** Each HOST:PORT that reaches a port which is bound to this address, the likeliest first. */
export function reachableAt({ host, port }: Address, interfaces?: Interfaces): [string, ...string[]] {
  if (!isWildcard(host)) return [formatAddress({ host, port })];
  // A port on every IPv6 address takes IPv4 too.
  const hosts = [
    ...ownAddresses('IPv4', interfaces),
    ...(isIPv6(host) ? ownAddresses('IPv6', interfaces) : []),
  ];
  const [first = '127.0.0.1', ...others] = hosts;
  return [
    formatAddress({ host: first, port }),
    ...others.map((other) => formatAddress({ host: other, port })),
  ];
}
