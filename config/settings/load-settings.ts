import { UsageError } from '../../model/errors.js';
import { refuseContradictions } from './contradictions.js';
import { expandHome } from '../home.js';
import { withoutLogins } from '../net/ice-servers.js';
import { fromLesavka, type Candidate } from './lesavka.js';
import { withoutSecrets } from '../secrets.js';
import { dashed, defaultSettingsFile, SETTINGS, variableOf } from './settings.js';
import type { Environment, SettingKey, Settings } from './settings.js';
import { readSettingsFile } from './settings-file.js';
import type { Setting } from './values.js';

/** Settings of these kinds may hold a password even where the scheme was left out. */
const URL_PLACEHOLDERS = ['URL', 'RELAY', 'SOURCE', 'HOST:PORT'];

export interface Resolved extends Candidate {
  key: SettingKey;
  /** `value` as the setting's schema reads it. */
  parsed: unknown;
  /** The settings file, if it is from there. */
  file?: string;
}

export const DEFAULT_ORIGIN = 'the default';

/** Docker's env files and Windows' `set` leave the quotes in a variable. */
const unquoted = (value = ''): string => value.trim().replace(/^(["'])(.*)\1$/s, '$2');

/** A flag beats a variable, which beats the settings file, which beats the default. */
export function resolveSettings(
  keys: readonly SettingKey[],
  flags: Record<string, unknown>,
  env: Environment,
): Resolved[] {
  const named = typeof flags.config === 'string' ? flags.config : env.FARCAM_CONFIG || undefined;
  const path = expandHome(named ?? defaultSettingsFile(env));
  const file = readSettingsFile(path, named !== undefined);

  return keys.map((key) => {
    const setting: Setting = SETTINGS[key];
    const candidates: (Omit<Resolved, 'key' | 'parsed'> | undefined)[] = [
      { origin: `--${dashed(key)}`, value: flags[key] },
      ...variablesOf(key, env).map((origin) => ({ origin, value: unquoted(env[origin]) || undefined })),
      fromLesavka(key, env),
      { origin: `"${dashed(key)}" in ${path}`, value: file.get(dashed(key)), file: path },
    ];
    const chosen = candidates.find((candidate) => candidate?.value !== undefined) ?? {
      origin: DEFAULT_ORIGIN,
      value: setting.fallback,
    };
    if (chosen.value === undefined) return { key, ...chosen, parsed: undefined };
    const result = setting.schema.safeParse(chosen.value);
    if (result.success) return { key, ...chosen, parsed: result.data };
    throw new UsageError(
      `${chosen.origin} cannot be ${JSON.stringify(shown(key, chosen.value))}: ${result.error.issues[0]?.message}.`,
    );
  });
}

/**
 * The shipped nats.conf takes the broker's own certificate from FARCAM_NATS_CERT and FARCAM_NATS_KEY, and
 * cannot start without FARCAM_NATS_STORE. Where that is set, those two are the broker's.
 */
function variablesOf(key: SettingKey, env: Environment): string[] {
  const usual = variableOf(key);
  if (key !== 'natsCert' && key !== 'natsKey') return [usual];
  return [usual.replace('NATS_', 'NATS_CLIENT_'), ...(env.FARCAM_NATS_STORE ? [] : [usual])];
}

export function loadSettings<K extends SettingKey>(
  keys: readonly K[],
  flags: Record<string, unknown>,
  env: Environment,
): Pick<Settings, K> {
  const settings = Object.fromEntries(
    resolveSettings(keys, flags, env).map(({ key, parsed }) => [key, parsed]),
  );
  refuseContradictions(settings, flags);
  return settings as Pick<Settings, K>;
}

export function defaultsOf<K extends SettingKey>(keys: readonly K[]): Pick<Settings, K> {
  const defaultOf = ({ schema, fallback }: Setting): unknown => fallback && schema.parse(fallback);
  return Object.fromEntries(keys.map((key) => [key, defaultOf(SETTINGS[key])])) as Pick<Settings, K>;
}

/** A value without its secrets. */
export function shown(key: SettingKey, value: unknown): unknown {
  if (Array.isArray(value)) return value.map((each) => shown(key, each));
  if (key === 'iceServer' && typeof value === 'string') return withoutLogins(value);
  const { placeholder = '' }: Setting = SETTINGS[key];
  const mayBeUrl =
    typeof value === 'string' && (value.includes('://') || URL_PLACEHOLDERS.includes(placeholder));
  return mayBeUrl ? withoutSecrets(value) : value;
}
