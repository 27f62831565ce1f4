import { printable } from '../../model/basics/printable.js';

/** Keys whose values are always printed with a sign. */
const SIGNED = /(skew|sink_late)_ms$/;

function format(key: string, value: unknown): string {
  if (value === null) return key.endsWith('_ms') ? 'pending' : 'unknown';
  if (typeof value === 'number' && key.endsWith('_ms')) {
    return `${SIGNED.test(key) && value >= 0 ? '+' : ''}${value.toFixed(1)}`;
  }
  if (Array.isArray(value) && value.every((each) => typeof each !== 'object')) return value.join(' ');
  return typeof value === 'string' ? value : JSON.stringify(value);
}

/** One `key=value` a line, with dotted keys for what is nested. No text can add a line. */
export function keyValueLines(object: object, prefix = ''): string[] {
  return Object.entries(object).flatMap(([key, value]: [string, unknown]) =>
    typeof value === 'object' && value !== null && !Array.isArray(value)
      ? keyValueLines(value, `${prefix}${key}.`)
      : printable(`${prefix}${key}=${format(key, value)}`),
  );
}
