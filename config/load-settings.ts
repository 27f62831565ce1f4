import { parse, TomlError } from 'smol-toml';
import { UsageError } from '../model/errors.js';
import { fromLesavka, type Candidate } from './lesavka.js';
import { withoutSecrets } from './secrets.js';
import { dashed, defaultSettingsFile, SETTINGS, variableOf } from './settings.js';
import type { Environment, Setting, SettingKey, Settings } from './settings.js';
import { suggest } from './suggest.js';
import { readTextFile } from './text-file.js';

const FILE_VERSION = 1;

/** The values of `keys`: a flag beats a variable, which beats the settings file, which beats the default. */
export function loadSettings<K extends SettingKey>(
  keys: readonly K[],
  flags: Record<string, unknown>,
  env: Environment,
): Pick<Settings, K> {
  const named = typeof flags.config === 'string' ? flags.config : env.FARCAM_CONFIG || undefined;
  const path = named ?? defaultSettingsFile(env);
  const file = readSettingsFile(path, named !== undefined);

  const entries = keys.map((key) => {
    const setting: Setting = SETTINGS[key];
    const candidates: (Candidate | undefined)[] = [
      { origin: `--${dashed(key)}`, value: flags[key] },
      { origin: variableOf(key), value: env[variableOf(key)]?.trim() || undefined },
      fromLesavka(key, env),
      { origin: `"${dashed(key)}" in ${path}`, value: file.get(dashed(key)) },
      { origin: 'the default', value: setting.fallback },
    ];
    const chosen = candidates.find((candidate) => candidate?.value !== undefined);
    if (!chosen) return [key, undefined];
    const result = setting.schema.safeParse(chosen.value);
    if (result.success) return [key, result.data];
    const shown = withoutSecrets(JSON.stringify(chosen.value));
    throw new UsageError(`${chosen.origin} cannot be ${shown}: ${result.error.issues[0]?.message}.`);
  });
  return Object.fromEntries(entries) as Pick<Settings, K>;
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
