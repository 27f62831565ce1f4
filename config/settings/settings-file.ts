// Reads the settings file, and says what is wrong with one as a person would.
import { parse, TomlError } from 'smol-toml';
import { UsageError } from '../../model/errors.js';
import { dashed, SETTINGS } from './settings.js';
import { suggest } from './suggest.js';
import { readTextFile } from '../text-file.js';

export const FILE_VERSION = 1;

/** The first pattern that fits the line names the mistake. The line is never quoted: it may hold a password. */
const MISTAKES: [line: RegExp, cause: string][] = [
  [/^\s*```/, 'remove the ``` lines, which belong to the page that this was copied from'],
  [/^\s*(;|\/\/)/, 'a comment must begin with #'],
  [/^\s*(export\s+|--)/, 'write only the name of the setting before the =, as in mode = "1280x720@30"'],
  [/^[^"'#]*[“”„‘’«»]|=\s*["'][^"']*[“”‘’]\s*$/, 'the quotes are curly. Type straight ones: "'],
  [
    /^[^"'#]*[\u00a0\u2000-\u200b\u202f\u3000]/,
    'it holds an unusual space, as text from a web page does. Type it again',
  ],
  [/^\s*[\w-]+\s*(:|\s[^=]*$|$)/, 'write = between the setting and its value'],
  [/=\s*(#.*)?$/, 'the value is missing. Give one, or remove the line'],
  [/=\s*"[^"]*\\/, "a backslash in double quotes begins an escape. Put the path in 'single quotes'"],
  [/=\s*("[^"]*|'[^']*)$/, 'the closing quote is missing'],
  [/=\s*[+-]?\d+,\d+\s*(#.*)?$/, 'write the number with a point, not a comma'],
  [/=\s*(true|false|yes|no|on|off)\s*(#.*)?$/i, 'write true or false, in lower case'],
  [/=\s*[+-]?[\d.]+\s*(ms|s|%|x)\s*(#.*)?$/, 'write the number without a unit'],
  [/=\s*[^\s"'[{]/, 'text must be in quotes, as in mode = "1280x720@30"'],
];

function parseToml(content: string, path: string): Record<string, unknown> {
  try {
    return parse(content);
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    const theirs = error.message.split('\n')[0]?.replace('Invalid TOML document: ', '') ?? '';
    const line = content.split('\n')[error.line - 1] ?? '';
    const cause = /redefine/.test(theirs)
      ? 'this setting is given twice. Remove one'
      : (MISTAKES.find(([pattern]) => pattern.test(line))?.[1] ?? theirs);
    throw new UsageError(`${path}, line ${error.line}: ${cause}.`);
  }
}

function checkVersion(version: unknown, path: string): void {
  if (Number(version) === FILE_VERSION) return;
  const fix =
    Number.isInteger(version) && Number(version) > FILE_VERSION
      ? 'Upgrade Farcam'
      : `Write version = ${FILE_VERSION}`;
  throw new UsageError(
    `${path} has version ${JSON.stringify(version)}, and this Farcam reads version ${FILE_VERSION}. ${fix}.`,
  );
}

/** By each setting's name in the file. */
export function readSettingsFile(path: string, required: boolean): Map<string, unknown> {
  const content = readTextFile(path);
  if (content === undefined && required) {
    throw new UsageError(`The settings file ${path} does not exist. Check --config or FARCAM_CONFIG.`);
  }
  const { version = FILE_VERSION, ...table } = parseToml(content ?? '', path);
  checkVersion(version, path);
  const known = Object.keys(SETTINGS).map(dashed);
  for (const [key, value] of Object.entries(table)) {
    if (typeof value === 'object' && !Array.isArray(value) && !(value instanceof Date))
      throw new UsageError(
        `${path} has the section [${key}], and Farcam's settings have none. Remove that line.`,
      );
    if (known.includes(key)) continue;
    const meant = key === key.toUpperCase() ? key.toLowerCase().replace(/^farcam_/, '') : dashed(key);
    throw new UsageError(`${path} has the unknown setting ${JSON.stringify(key)}.${suggest(meant, known)}`);
  }
  return new Map(Object.entries(table));
}
