// The four programs of a gateway, and how they get on with the services that Debian starts for three of them.
import { createHash } from 'node:crypto';
import { SERVICE } from '../../config/service.js';
import { UsageError } from '../../model/errors.js';
import { enabledUnits } from '../changes.js';
import { findUser } from '../installation.js';
import type { Root } from '../root.js';
import { GATEWAY_PORT } from './files.js';

export interface Server {
  unit: string;
  /** This must match the unit. */
  user: string;
}

interface PackagedServer extends Server {
  program: string;
  /** Its Debian package, whose own service has the same name and takes the same ports. */
  debian: string;
  debianConfig: string;
  /** Why Debian's service, as installed, must not run on a public computer. */
  danger?: string;
}

export const GATEWAY_SERVER: Server = { unit: `farcam-gateway@${GATEWAY_PORT}.service`, user: SERVICE.user };

export const NATS: PackagedServer = {
  unit: 'farcam-gateway-nats.service',
  user: 'nats',
  program: 'nats-server',
  debian: 'nats-server',
  debianConfig: '/etc/nats-server.conf',
};

export const TURN: PackagedServer = {
  unit: 'farcam-gateway-turn.service',
  user: 'turnserver',
  program: 'turnserver',
  debian: 'coturn',
  debianConfig: '/etc/turnserver.conf',
  danger: 'as installed it relays for anyone, with no password',
};

export const CADDY: PackagedServer = {
  unit: 'farcam-gateway-caddy.service',
  user: 'caddy',
  program: 'caddy',
  debian: 'caddy',
  debianConfig: '/etc/caddy/Caddyfile',
};

/** The PATH of a service. */
const PROGRAM_FOLDERS = ['/usr/local/sbin', '/usr/local/bin', '/usr/sbin', '/usr/bin'];
/** Each takes the ports of HTTP and HTTPS. */
const WEB_SERVERS = ['nginx', 'apache2', 'haproxy', 'lighttpd', 'traefik', 'caddy-api'];

export const debianUnitOf = ({ debian }: PackagedServer): string => `${debian}.service`;

export function requireInstalled(root: Root, servers: PackagedServer[]): void {
  const isInstalled = ({ program, user }: PackagedServer) =>
    PROGRAM_FOLDERS.some((folder) => root.has(`${folder}/${program}`)) && findUser(root, user);
  const missing = servers.filter((server) => !isInstalled(server)).map(({ debian }) => debian);
  if (missing.length > 0)
    throw new UsageError(
      `A gateway needs more packages. Run "sudo apt install ${missing.join(' ')}", and then setup again, which turns off the default services that they start.`,
    );
}

/** Whether Debian's service is as it was installed. dpkg keeps the MD5 of each configuration file. */
export function isUntouched(root: Root, server: PackagedServer): boolean {
  const override = `/etc/systemd/system/${debianUnitOf(server)}`;
  if (root.has(override) || root.list(`${override}.d`).length > 0) return false;
  const config = root.read(server.debianConfig);
  if (!config) return true;
  const md5 = createHash('md5').update(config).digest('hex');
  return root.text('/var/lib/dpkg/status').includes(` ${server.debianConfig} ${md5}`);
}

/** Whether the user runs Debian's service for something of their own. */
export const isInUse = (root: Root, server: PackagedServer): boolean =>
  enabledUnits(root).includes(debianUnitOf(server)) && !isUntouched(root, server);

export const otherWebServer = (root: Root): string | undefined =>
  WEB_SERVERS.find((name) => enabledUnits(root).includes(`${name}.service`));
