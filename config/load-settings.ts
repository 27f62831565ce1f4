import { parse, TomlError } from 'smol-toml';
import { UsageError } from '../model/errors.js';
import { fromLesavka, type Candidate } from './lesavka.js';
import { withoutSecrets } from './secrets.js';
import { dashed, defaultSettingsFile, SETTINGS, variableOf } from './settings.js';
import type { Environment, Setting, SettingKey, Settings } from './settings.js';
import { suggest } from './suggest.js';
import { readTextFile } from './text-file.js';

export const FILE_VERSION = 1;

export interface Resolved extends Candidate {
  key: SettingKey;
  /** `value` as the setting's schema reads it. */
  parsed: unknown;
}

export const DEFAULT_ORIGIN = 'the default';

/** A flag beats a variable, which beats the settings file, which beats the default. */
export function resolveSettings(
  keys: readonly SettingKey[],
  flags: Record<string, unknown>,
  env: Environment,
): Resolved[] {
  const named = typeof flags.config === 'string' ? flags.config : env.FARCAM_CONFIG || undefined;
  const path = named ?? defaultSettingsFile(env);
  const file = readSettingsFile(path, named !== undefined);

  return keys.map((key) => {
    const setting: Setting = SETTINGS[key];
    const candidates: (Candidate | undefined)[] = [
      { origin: `--${dashed(key)}`, value: flags[key] },
      { origin: variableOf(key), value: env[variableOf(key)]?.trim() || undefined },
      fromLesavka(key, env),
      { origin: `"${dashed(key)}" in ${path}`, value: file.get(dashed(key)) },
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

export const loadSettings = <K extends SettingKey>(
  keys: readonly K[],
  flags: Record<string, unknown>,
  env: Environment,
): Pick<Settings, K> =>
  Object.fromEntries(resolveSettings(keys, flags, env).map(({ key, parsed }) => [key, parsed])) as Pick<
    Settings,
    K
  >;

export function defaultsOf<K extends SettingKey>(keys: readonly K[]): Pick<Settings, K> {
  const defaultOf = ({ schema, fallback }: Setting): unknown => fallback && schema.parse(fallback);
  return Object.fromEntries(keys.map((key) => [key, defaultOf(SETTINGS[key])])) as Pick<Settings, K>;
}

/** A value without its secrets. A broker's address may hold a password even without a scheme. */
export function shown(key: SettingKey, value: unknown): unknown {
  if (typeof value !== 'string') return value;
  return withoutSecrets(
    key === 'nats' || key === 'to' ? value.replace(/(^|:\/\/)[^:/]*(:[^/].*)?@/, '$1***@') : value,
  );
}

function readSettingsFile(path: string, required: boolean): Map<string, unknown> {
  const content = readTextFile(path);
  if (content === undefined && required) {
    throw new UsageError(`The settings file ${path} does not exist. Check --config or FARCAM_CONFIG.`);
  }
  const { version = FILE_VERSION, ...table } = parseToml(content ?? '', path);
  if (version !== FILE_VERSION) {
    throw new UsageError(
      `${path} has version ${JSON.stringify(version)}, and this Farcam reads version ${FILE_VERSION}. Upgrade Farcam.`,
    );
  }
  const known = Object.keys(SETTINGS).map(dashed);
  for (const key of Object.keys(table)) {
    if (!known.includes(key)) {
      throw new UsageError(
        `${path} has the unknown setting ${JSON.stringify(key)}.${suggest(dashed(key), known)}`,
      );
    }
  }
  return new Map(Object.entries(table));
}

function parseToml(content: string, path: string): Record<string, unknown> {
  try {
    return parse(content);
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    const cause = error.message.split('\n')[0]?.replace('Invalid TOML document: ', '');
    throw new UsageError(
      `${path}, line ${error.line}: ${cause}. Write one setting a line, with text in straight quotes: mode = "1280x720@30".`,
    );
  }
}
