// The names that a gateway can serve.
import { UsageError } from './errors.js';

/** Paths of the gateway's own, and its name on the broker. */
const RESERVED = ['gateway', 'metrics', 'healthz', 'readyz'];

/** A relay's name is one token of a subject, and one part of a path. */
export const isRelayName = (name: string): boolean => /^[\w-]{1,64}$/.test(name) && !RESERVED.includes(name);

export const RELAY_NAME_RULE = `at most 64 ASCII letters, digits, "-" or "_", and none of ${RESERVED.join(', ')}`;

/** For a relay's own --name. */
export function requireRelayName(name: string): void {
  if (!isRelayName(name)) throw new UsageError(`Behind a gateway, --name must be ${RELAY_NAME_RULE}.`);
}
