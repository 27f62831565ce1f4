// Opens the port of --http, with its TLS and its trusted proxies.
import { readFileSync } from 'node:fs';
import { createSecureContext } from 'node:tls';
import { formatAddress, type Address } from '../../../config/net/address.js';
import { TrustedProxies } from '../../../config/net/trusted-proxies.js';
import { FarcamError, messageOf, UsageError } from '../../../model/errors.js';
import type { Log } from '../../../model/ports.js';
import { systemClock } from '../../../model/system-clock.js';
import { GuardedPort, whyNotBound, type PortOptions } from '../../../transport/pairing/guarded-port.js';
import { ServerIdentity } from '../../../transport/pairing/server-identity.js';
import { requiresCredential, type Security } from './http-auth.js';

function tlsFor({ store, secure, cert, key }: Security, log: Log): PortOptions['tls'] {
  if (!secure) return undefined;
  if (cert === undefined) {
    const identity = new ServerIdentity(store, log);
    return { identity: () => identity.current() };
  }
  try {
    const own = { cert: readFileSync(cert), key: readFileSync(key ?? cert) };
    createSecureContext(own);
    return { identity: () => Promise.resolve(own) };
  } catch (error) {
    throw new UsageError(
      `Cannot use the certificate for --http: ${messageOf(error)}. Check --http-cert and --http-key.`,
    );
  }
}

export const isBehindProxy = ({ publicUrl, trustedProxy }: Security): boolean =>
  publicUrl !== undefined || trustedProxy !== undefined;

export const cannotServe = (address: Address, error: unknown): FarcamError =>
  new FarcamError(`Cannot serve on ${formatAddress(address)}: ${whyNotBound(error)}. Choose another --http.`);

export function openWebPort(address: Address, security: Security, log: Log): Promise<GuardedPort> {
  return GuardedPort.open(address, {
    clock: systemClock,
    log,
    proxies: isBehindProxy(security) ? new TrustedProxies(security.trustedProxy) : undefined,
    tellUsers: !requiresCredential(security),
    tls: tlsFor(security, log),
  }).catch((error) => {
    throw error instanceof FarcamError ? error : cannotServe(address, error);
  });
}
