// Schemas for single values. Each takes the text of a flag or variable as well as the typed value of a file.
import { isAbsolute, resolve } from 'node:path';
import * as z from 'zod';
import { messageOf } from '../../model/errors.js';
import { MAX_GAIN } from '../../model/limits.js';
import type { Track } from '../../model/media.js';
import { CODES } from '../../model/measuring/stimulus.js';
import { parseNatsUrls } from '../net/address.js';
import { COMMAND_KINDS, type CommandKind } from '../commands/command-info.js';
import { expandHome } from '../home.js';
import { parseIceServers } from '../net/ice-servers.js';
import { parseMode } from './mode.js';
import { parseSource, type SinkSpec } from './specs.js';
import { parseTrustedProxies } from '../net/trusted-proxies.js';

function whyNotText({ input }: { input?: unknown }): string {
  if (Array.isArray(input)) return 'expected one value, not a list';
  return input === undefined ? 'expected text' : 'expected text, in quotes';
}

export const text = z.string({ error: whyNotText }).trim().min(1, 'expected a value');

/** Text that `parse` turns into a value, or refuses by throwing. */
export const parsed = <T>(parse: (value: string) => T) =>
  text.transform((value, context) => {
    try {
      return parse(value);
    } catch (error) {
      context.addIssue(messageOf(error));
      return z.NEVER;
    }
  });

export function between(low: number, high: number) {
  const expected = `expected a number from ${low} to ${high}`;
  const fromText = (value: unknown): unknown =>
    typeof value === 'string' && /^\s*[+-]?(\d+\.?\d*|\.\d+)\s*$/.test(value) ? Number(value) : value;
  const whyNot = ({ input }: { input?: unknown }): string => {
    const typed = typeof input === 'string' ? input.trim() : '';
    if (/^[+-]?\d+,\d+$/.test(typed)) return `${expected}, with a point and not a comma`;
    if (/^[−–—]\d/.test(typed)) return `${expected}, with a plain - as its sign`;
    return /^[+-]?[\d.]+\s*[a-z%]+$/i.test(typed) ? `${expected}, without a unit` : expected;
  };
  return z.preprocess(fromText, z.number({ error: whyNot }).min(low, expected).max(high, expected));
}

export const onOff = z.preprocess(
  (value) => (typeof value === 'boolean' || typeof value === 'number' ? String(value) : value),
  text.pipe(z.stringbool({ error: 'expected true or false' })),
);

export const oneOf = <const T extends readonly [string, ...string[]]>(...choices: T) =>
  z.preprocess(
    (value) => (typeof value === 'string' ? value.trim().toLowerCase() : value),
    z.enum(choices, `expected ${choices.join(' or ')}`),
  );

/** One of a few numbers, which a settings file may write without quotes. */
export const numeral = <const T extends readonly [string, ...string[]]>(...choices: T) =>
  z.preprocess((value) => (typeof value === 'number' ? String(value) : value), oneOf(...choices));

/** A source's text, with any path made absolute so that it means the same after a restart elsewhere. */
export const source = (track: Track) =>
  parsed((value) => {
    const spec = parseSource(track, value);
    if (spec.kind === 'none') return spec.kind;
    if (spec.kind !== 'file' && spec.kind !== 'pipe') return value;
    const location = expandHome(spec.location);
    return isAbsolute(spec.location) ? value : `${spec.kind}:${resolve(location)}`;
  });

/** A sink, with the path of a pipe as a shell would have passed it. */
export const sink = (parse: (value: string) => SinkSpec) =>
  parsed((value): SinkSpec => {
    const spec = parse(value);
    return spec.kind === 'pipe' ? { ...spec, location: expandHome(spec.location) } : spec;
  });

export const path = parsed(expandHome);

export const pathOrUrl = parsed((value) => {
  if (value.includes('://')) return value;
  return value.startsWith('file:') ? `file:${expandHome(value.slice('file:'.length))}` : expandHome(value);
});

export const quality = parsed((value) =>
  value.toLowerCase() === 'auto' ? ('auto' as const) : parseMode(value),
);

export const gain = between(0, MAX_GAIN);

/** It becomes one token of a NATS subject, where dots, spaces and wildcards would change the meaning. */
export const name = text.regex(/^[\w-]{1,64}$/, 'expected at most 64 ASCII letters, digits, "-" or "_"');

/** Whether there is such a layout is checked where the tables are loaded. */
export const layoutName = text
  .max(64, 'expected a name such as fr or de(mac)')
  .transform((value) => value.replace(/^[A-Z]+/i, (layout) => layout.toLowerCase()));

export const natsUrl = parsed(parseNatsUrls);

/** A settings file may also write it as an array. */
const commaList = <T>(parse: (list: string) => T) =>
  z.preprocess((value) => (Array.isArray(value) ? value.join() : value), parsed(parse));

export const iceServers = commaList(parseIceServers);

export const trustedProxies = commaList(parseTrustedProxies);

export const commandKinds = commaList((list): readonly CommandKind[] => {
  const words = list
    .toLowerCase()
    .split(/[,\s]+/)
    .filter(Boolean);
  if (words.join() === 'all') return COMMAND_KINDS;
  if (words.join() === 'none') return [];
  const kinds = COMMAND_KINDS.filter((kind) => words.includes(kind));
  if (kinds.length > 0 && kinds.length === new Set(words).size) return kinds;
  throw new Error(`expected all, none, or a comma list of ${COMMAND_KINDS.join(', ')}`);
});

/** A comma list, in which spaces and empty items are skipped. */
export const codeList = z.preprocess(
  (value) => (Array.isArray(value) ? value.join() : typeof value === 'number' ? String(value) : value),
  parsed((value) => {
    const codes = value
      .split(/[,\s]+/)
      .filter(Boolean)
      .map(Number);
    if (codes.length > 0 && codes.every((code) => CODES.includes(code))) return codes;
    throw new Error(`expected a comma list of codes from 1 to ${CODES.length}`);
  }),
);

export const whole = (low: number, high: number) => between(low, high).pipe(z.int('expected a whole number'));

export interface Setting {
  schema: z.ZodType;
  /** What stands for the value in help. A switch has none. */
  placeholder?: string;
  help: string;
  /** The default, as a user would write it. */
  fallback?: string;
}
