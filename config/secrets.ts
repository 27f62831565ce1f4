// Keeps passwords out of logs, errors, status and the names of devices.
import { urlParts } from './net/url-parts.js';

const HIDDEN = '***';
/** A file or device, or a word. None of them holds a password. */
const LOCAL = /^(?:(?:file|pipe|v4l2|alsa|display):(?!\/\/[^/])|[/~.]|\d+[x×]\d+@|[^@=?]*$(?<!:\/\/.*))/is;
/** A channel's number, or a relay's name on a broker. */
const harmlessPath = (scheme: string): RegExp =>
  /^(nats|tls):/.test(scheme) ? /^\/?[\w-]*$/ : /^\/?\d{0,3}$/;

function hideInUrl(url: string): string {
  const { scheme, login, host, rest } = urlParts(url);
  // With a later "@", what looks like the host may be the start of a password.
  if (host === undefined || rest.includes('@')) return scheme + HIDDEN;
  const path = harmlessPath(scheme).test(rest) ? rest : `/${HIDDEN}`;
  return `${scheme}${login === undefined ? '' : `${HIDDEN}@`}${host}${path}`;
}

/**
 * One value as a user gave it: a URL, a list of brokers, or anything else. A URL keeps little more than
 * its host, since cameras and streaming services take passwords and keys anywhere in the path.
 */
export function withoutSecrets(value: string): string {
  if (LOCAL.test(value)) return value;
  const brokers = value.split(/,(?=(?:nats|tls):\/\/)/);
  return brokers.map(hideInUrl).join();
}

/**
 * For text that may quote a URL, as a last defence: it cannot tell where one with a space ends. Each of
 * `values` that the text quotes is hidden in full.
 */
export function scrub(text: string, values: readonly string[] = []): string {
  return values
    .reduce((sofar, value) => sofar.replaceAll(value, () => withoutSecrets(value)), text)
    .replace(/(?<![a-z])[a-z]+:\/\/[^\s"']+/gi, (url) =>
      /[@?=&;]/.test(url.replace('***@', '')) ? hideInUrl(url) : url,
    );
}

/** Sixteen bits of FNV-1a: enough to tell two paths apart, and too few to test a guess at either. */
function tagOf(text: string): string {
  let hash = 0x811c9dc5;
  for (const character of text) hash = Math.imul(hash ^ character.codePointAt(0)!, 0x01000193);
  return (hash >>> 16).toString(16).padStart(4, '0');
}

/**
 * The name that a source's calibration is kept under. Its login and query do not count, so that changing
 * a password there changes nothing. A name that this has made comes back as it is.
 */
export function deviceName(spec: string): string {
  if (!/^[a-z]+:\/\//i.test(spec) || LOCAL.test(spec) || /\*{3}#[0-9a-f]{4}$/.test(spec)) return spec;
  const stable = spec.replace(/(:\/\/)[^/\s]*@/, `$1${HIDDEN}@`).replace(/\?[^\s"]*/, `?${HIDDEN}`);
  const shown = withoutSecrets(stable);
  return shown === stable ? stable : `${shown}#${tagOf(stable)}`;
}

/** What follows one of these is a text to type or a join code, and neither can be told by its form. */
const SECRET_FOLLOWS = /^(?:paste$|--join(?==|$))/;

/** A command's arguments as other users of the computer may see them. */
export function argumentsWithoutSecrets(args: readonly string[]): string[] {
  const shown: string[] = [];
  for (const argument of args) {
    const [last] = SECRET_FOLLOWS.exec(argument) ?? [];
    if (last) return [...shown, last, HIDDEN];
    const [flag = ''] = /^--[\w-]+=/.exec(argument) ?? [];
    shown.push(flag + withoutSecrets(argument.slice(flag.length)));
  }
  return shown;
}
