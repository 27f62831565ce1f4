import { X509Certificate } from 'node:crypto';
import { isIP } from 'node:net';
import { hostname, networkInterfaces } from 'node:os';
import type { PairingStore } from '../config/pairing-store.js';
import { readTextFile } from '../config/text-file.js';

const RENEW_MS = 365 * 86_400_000;

/** This computer's addresses that others can reach, IPv4 first. */
export const ownAddresses = (): string[] =>
  Object.values(networkInterfaces())
    .flatMap((addresses) => addresses ?? [])
    .filter(({ internal, family }) => !internal && family === 'IPv4')
    .map(({ address }) => address);

function namesIn(pem: string | undefined): { names: string[]; fresh: boolean } {
  try {
    const { subjectAltName = '', validTo } = new X509Certificate(pem ?? '');
    const names = subjectAltName.split(', ').map((entry) => entry.replace(/^[^:]*:/, '').toLowerCase());
    return { names, fresh: Date.parse(validTo) - Date.now() > RENEW_MS };
  } catch {
    return { names: [], fresh: false };
  }
}

/**
 * The relay's certificate with its key, and its authority, in PEM. It is made again only when it nears
 * its end or lacks one of `hosts`, since each browser that has accepted it would then ask again.
 */
export async function serverIdentity(
  store: PairingStore,
  hosts: readonly string[] = [],
): Promise<{ pem: string; ca: string }> {
  const read = (file: 'server.pem' | 'ca.pem') => readTextFile(store.path(file)) ?? '';
  const { names, fresh } = namesIn(read('server.pem'));
  if (
    !fresh ||
    !read('ca.pem') ||
    hosts.some((host) => isIP(host) !== 6 && !names.includes(host.toLowerCase()))
  ) {
    const { Authority } = await import('./authority.js');
    const usual = ['localhost', '127.0.0.1', hostname(), `${hostname()}.local`, ...ownAddresses()];
    await (await Authority.open(store)).issueServer([...usual, ...names, ...hosts]);
  }
  return { pem: read('server.pem'), ca: read('ca.pem') };
}
