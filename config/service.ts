// Where the systemd services keep their files, and when a command that is typed by hand means those.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { defaultSettingsFile, defaultStateDir, type Environment } from './settings/settings.js';

/** These must match the units in config/deploy. */
export const SERVICE = {
  user: 'farcam',
  settings: '/etc/farcam/settings.toml',
  stateDir: '/var/lib/farcam',
} as const;

/** What setup has changed. Root acts on it, so it is not in the state folder, which the service can write. */
export const SETUP_RECORD = '/etc/farcam/setup.json';

/** What a relay needs to sign in at its gateway's broker. */
export const JOINED = { seed: '/etc/farcam/broker.seed', ca: '/etc/farcam/broker.pem' } as const;

/** The folder must match the units in config/deploy/gateway. */
export const GATEWAY = {
  folder: '/etc/farcam/gateway',
  /** Its keys, and the relays that are enrolled. */
  store: '/etc/farcam/gateway/gateway.json',
  /** What setup has changed to make this computer a gateway. */
  record: '/etc/farcam/gateway/setup.json',
} as const;

/** The variables that point a command at the service's files. The user's own flags and variables override them. */
export function serviceVariables(flags: Record<string, unknown>, env: Environment): Environment {
  if (flags.config !== undefined || env.FARCAM_CONFIG || existsSync(defaultSettingsFile(env))) return {};
  const ownState = env.FARCAM_STATE_DIR || existsSync(join(defaultStateDir(env), 'pairing'));
  return { FARCAM_CONFIG: SERVICE.settings, ...(!ownState && { FARCAM_STATE_DIR: SERVICE.stateDir }) };
}
