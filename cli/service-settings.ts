import { existsSync } from 'node:fs';
import type { Command } from 'commander';
import { SERVICE, serviceVariables, SETUP_RECORD } from '../config/service.js';
import { warn } from './issue-credentials.js';

/** The commands that look after a relay, and run none themselves. */
const FOR_THE_SERVICE = ['pair', 'doctor', 'gadget', 'config'];

/** After "farcam setup", has root's commands act on the service's settings and state. */
export function useServiceSettings(command: Command): void {
  const name = (command.parent?.parent ? command.parent : command).name();
  if (!FOR_THE_SERVICE.includes(name) || !existsSync(SETUP_RECORD)) return;
  const flags = command.opts();
  const { env } = process;
  if (process.getuid?.() === 0 && existsSync(SERVICE.settings))
    Object.assign(env, serviceVariables(flags, env));
  if (name !== 'pair' || flags.stateDir || flags.config || env.FARCAM_STATE_DIR) return;
  warn(
    'warn',
    `These are your own pairings. For the service's, use sudo with --config ${SERVICE.settings} --state-dir ${SERVICE.stateDir}.`,
  );
}
