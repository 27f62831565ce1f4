import type { Command } from 'commander';
import { resolveSettings, shown } from '../../config/settings/load-settings.js';
import { dashed, SETTINGS, type SettingKey } from '../../config/settings/settings.js';
import { FILE_VERSION } from '../../config/settings/settings-file.js';
import type { Setting } from '../../config/settings/values.js';
import { withSettings } from '../options.js';
import { table } from '../print/table.js';

const KEYS = Object.keys(SETTINGS) as SettingKey[];

/**
 * The settings file's JSON Schema, for editors. Any value may also be written as text, as it would be on a
 * command line.
 */
function jsonSchema() {
  const describe = ({ schema, placeholder, help, fallback }: Setting) => {
    const numeric = [1, 2, 20, 1024].some((number) => schema.safeParse(number).success);
    return {
      description: help,
      type: placeholder ? (numeric ? ['number', 'string'] : 'string') : ['boolean', 'string'],
      default: fallback,
    };
  };
  return {
    $schema: 'https://json-schema.org/draft/2020-12/schema',
    title: 'Farcam settings',
    type: 'object',
    additionalProperties: false,
    properties: {
      version: { const: FILE_VERSION },
      ...Object.fromEntries(KEYS.map((key) => [dashed(key), describe(SETTINGS[key])])),
    },
  };
}

export function addConfig(program: Command): void {
  const command = program
    .command('config')
    .description('Check the settings, and show each value with where it came from.')
    .option('--json', 'print JSON')
    .option('--schema', "print the settings file's JSON Schema instead");
  const read = withSettings(command, KEYS);
  command.action((flags: { json?: boolean; schema?: boolean }) => {
    if (flags.schema) return console.log(JSON.stringify(jsonSchema(), null, 2));
    read();
    const settings = resolveSettings(KEYS, flags, process.env).map(({ key, value, origin }) => ({
      key: dashed(key),
      value: shown(key, value) ?? null,
      origin,
    }));
    const rows = settings.map(({ key, value, origin }) => [
      key,
      value === null ? '-' : JSON.stringify(value),
      origin,
    ]);
    console.log(
      flags.json ? JSON.stringify(settings, null, 2) : table([['SETTING', 'VALUE', 'FROM'], ...rows]),
    );
  });
}
