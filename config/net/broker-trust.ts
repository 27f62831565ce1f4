// What a relay or a client lets its broker do.
import { COMMAND_KINDS, type CommandKind } from '../commands/command-info.js';
import type { Settings } from '../settings/settings.js';

export const TRUST_KEYS = ['gateway', 'natsCalls', 'natsCommands'] as const;

export type TrustSettings = Partial<Pick<Settings, (typeof TRUST_KEYS)[number]>>;

/** Whether the broker is a gateway's, which may be somebody else's. `setup --join` writes both settings. */
export const isJoined = ({ gateway, natsCalls }: TrustSettings): boolean =>
  gateway !== undefined || natsCalls === 'paired';

/** The kinds of command that the broker may use. */
export const brokerCommands = (settings: TrustSettings): readonly CommandKind[] =>
  settings.natsCommands ?? (isJoined(settings) ? ['status', 'recovery'] : COMMAND_KINDS);

/** A plain call shows no credential, so by default only a relay that asks nobody for one takes it. */
export const brokerCalls = (settings: TrustSettings, needsPairing: boolean) =>
  settings.natsCalls ?? (needsPairing || isJoined(settings) ? 'paired' : 'any');
