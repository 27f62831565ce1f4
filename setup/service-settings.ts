// The service's settings file. Setup adds to it, and at most turns a line into a comment.
import { parse } from 'smol-toml';
import { loadSettings } from '../config/settings/load-settings.js';
import { SERVICE } from '../config/service.js';
import { readSettingsFile } from '../config/settings/settings-file.js';
import { dashed, SETTINGS, type SettingKey, type Settings } from '../config/settings/settings.js';
import { attempt, UsageError } from '../model/errors.js';
import { editOf, type Change } from './changes.js';
import { serviceUser } from './installation.js';
import { linesOf, type LineEdit } from './line-edit.js';
import { GROUP_FILE, type Root } from './root.js';

export type Wanted = Partial<Record<SettingKey, string>>;

const KEYS = Object.keys(SETTINGS) as SettingKey[];

/** In ASCII, so that it fits a file of any encoding. */
const tomlString = (value: string): string =>
  JSON.stringify(value).replace(
    /[^ -~]/gu,
    (letter) => `\\U${letter.codePointAt(0)?.toString(16).padStart(8, '0')}`,
  );

/** By each setting's name in the file. */
export const presentSettings = (root: Root): Map<string, unknown> =>
  readSettingsFile(root.at(SERVICE.settings), false);

/** The line that holds a setting, by its name in the file. */
function lineOf(root: Root, name: string): LineEdit['disable'][number] {
  const lines = linesOf(root.read(SERVICE.settings) ?? Buffer.of());
  const index = lines.findIndex((line) => attempt(() => Object.hasOwn(parse(line), name)));
  const text = lines[index];
  if (text !== undefined) return { index, text };
  throw new UsageError(
    `Setup must replace "${name}" in ${SERVICE.settings}, and it takes several lines there. Remove it, or write it on one line.`,
  );
}

/**
 * Adds those of `wanted` that the file lacks, and puts `required` in the place of what it has.
 * `settings` is what the service will then have; a mistake in it throws.
 */
export function planSettings(
  root: Root,
  wanted: Wanted,
  required: Wanted = {},
): { changes: Change[]; settings: Settings } {
  const present = presentSettings(root);
  const differing = Object.entries(required).filter(([key, value]) => present.get(dashed(key)) !== value);
  const missing = [...Object.entries(wanted).filter(([key]) => !present.has(dashed(key))), ...differing];
  const disable = differing.flatMap(([key]) => (present.has(dashed(key)) ? lineOf(root, dashed(key)) : []));
  const config = root.at(SERVICE.settings);
  const exists = root.read(SERVICE.settings) !== undefined;
  // With no file named, the default one is looked for in a folder that holds none.
  const env = exists ? { FARCAM_CONFIG: config } : { XDG_CONFIG_HOME: config };
  const settings = loadSettings(KEYS, Object.fromEntries(missing), env);
  const append = missing.map(([key, value]) => `${dashed(key)} = ${tomlString(value)}`);
  // Passwords belong in this file, so only root and the service may read it.
  const access = { mode: GROUP_FILE, gid: serviceUser(root).gid };
  return {
    changes: editOf(root, { path: SERVICE.settings, why: "the service's settings", append, disable, access }),
    settings,
  };
}
