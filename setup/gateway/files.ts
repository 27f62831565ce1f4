/**
 * The texts of a gateway's files, from the templates in config/deploy/gateway. Nothing here writes or needs root.
 *
 *     const secrets = await newGatewaySecrets(domain);                    // from keys.ts, as are the next two
 *     const seed = newSeed();
 *     const relays = [{ name: 'office', publicKey: publicKeyOf(seed) }];
 *     const files = gatewayFiles({ domain, folder, secrets, relays });
 *
 * Write each text into `folder` under its name. Then these make a gateway:
 *
 *     nats-server -c FOLDER/nats.conf
 *     turnserver -c FOLDER/turnserver.conf --pidfile=
 *     caddy run --config FOLDER/Caddyfile
 *     farcam gateway --config FOLDER/gateway.toml --http 127.0.0.1:8081
 *
 * A relay takes `relaySettings`, with its seed in one file and `secrets.brokerCertificate` in another.
 */
import { existsSync, readFileSync } from 'node:fs';
import { FarcamError } from '../../model/errors.js';
import { brokerUsers, type EnrolledRelay } from './broker-users.js';
import type { GatewaySecrets } from './keys.js';

/** Where the first gateway listens, on loopback. */
export const GATEWAY_PORT = 8081;
/** The UDP ports from which coturn relays. They lie above those that Linux hands out by itself. */
export const RELAY_PORTS = { first: 61_000, last: 62_999 };

export interface Deployment {
  domain: string;
  /** The absolute path of the folder that the files will be in. */
  folder: string;
  secrets: GatewaySecrets;
  relays: readonly EnrolledRelay[];
  /** The public IPv4 address of a computer that has only a private one itself, as in many clouds. */
  publicAddress?: string | undefined;
  /** Each gateway's HOST:PORT. By default there is one, on `GATEWAY_PORT`. */
  upstreams?: readonly string[];
  /** Whether Caddy signs the site's certificate itself, and so contacts no public authority. */
  internalTls?: boolean;
}

/** The build puts this file one folder deeper, and leaves the templates where they are. */
function template(name: string): string {
  const found = ['../..', '../../..']
    .map((top) => new URL(`${top}/config/deploy/gateway/${name}`, import.meta.url))
    .find((url) => existsSync(url));
  if (!found) throw new FarcamError(`config/deploy/gateway/${name} is missing. Install Farcam again.`);
  return readFileSync(found, 'utf8');
}

/** By each file's name. */
export function gatewayFiles(deployment: Deployment) {
  const { domain, folder, secrets, relays, publicAddress, internalTls } = deployment;
  const { upstreams = [`127.0.0.1:${GATEWAY_PORT}`] } = deployment;
  const values: Record<string, string> = {
    DOMAIN: domain,
    FOLDER: folder,
    TURN_SECRET: secrets.turnSecret,
    FIRST_RELAY_PORT: String(RELAY_PORTS.first),
    LAST_RELAY_PORT: String(RELAY_PORTS.last),
    EXTERNAL_IP: publicAddress
      ? `external-ip=${publicAddress}`
      : '# There is no external-ip, since this computer has its public address itself.',
    UPSTREAMS: upstreams.join(' '),
    TLS: internalTls ? 'tls internal' : '# Caddy gets a public certificate for this name, and renews it.',
  };
  const filled = (name: string): string =>
    template(name).replace(/%([A-Z_]+)%/g, (whole, key: string) => values[key] ?? whole);
  return {
    'broker.pem': secrets.brokerCertificate,
    'broker.key': secrets.brokerKey,
    'gateway.seed': `${secrets.gatewaySeed}\n`,
    'operator.seed': `${secrets.operatorSeed}\n`,
    'turn.secret': `${secrets.turnSecret}\n`,
    'nats-users.conf': brokerUsers(secrets, relays),
    'nats.conf': filled('nats.conf'),
    'turnserver.conf': filled('turnserver.conf'),
    'site.caddy': filled('site.caddy'),
    Caddyfile: filled('Caddyfile'),
    'gateway.toml': filled('gateway.toml'),
    'operator.toml': filled('operator.toml'),
  };
}

export type GatewayFile = keyof ReturnType<typeof gatewayFiles>;

/** The settings of a relay behind the gateway. `paths` are those of its seed and of the broker's certificate. */
export const relaySettings = (domain: string, name: string, paths: { seed: string; ca: string }) => ({
  name,
  gateway: `https://${domain}`,
  nats: `tls://${domain}:4222`,
  natsCreds: paths.seed,
  natsCa: paths.ca,
  natsCalls: 'paired',
  iceServer: `stun:${domain}:3478`,
});
