// Enrols relays at a gateway, and removes them.
import { GATEWAY } from '../../config/service.js';
import { suggest } from '../../config/settings/suggest.js';
import { UsageError } from '../../model/errors.js';
import { isRelayName, RELAY_NAME_RULE } from '../../model/gateway.js';
import type { Root } from '../root.js';
import { isRunning, run } from '../running-system.js';
import { brokerUsers } from './broker-users.js';
import { formatJoinCode } from './join-code.js';
import { newSeed, publicKeyOf } from './keys.js';
import { whileLocked } from './lock.js';
import { accessOf, pathOf } from './plan.js';
import { NATS } from './servers.js';
import { readStore, writeStore, type GatewayStore } from './store.js';

export function requireGateway(root: Root): GatewayStore {
  const store = readStore(root);
  if (store && root.has(GATEWAY.record)) return store;
  throw new UsageError('This computer is not a gateway. "sudo farcam setup --gateway DOMAIN" makes it one.');
}

export function requireEnrolled({ relays }: GatewayStore, name: string): void {
  const names = relays.map((relay) => relay.name);
  if (names.includes(name)) return;
  const hint = names.length > 0 ? suggest(name, names) : '';
  throw new UsageError(`No relay named ${JSON.stringify(name)} is enrolled.${hint}`);
}

/** The store comes last, so that a command that fails on the way can simply be given again. */
function save(root: Root, store: GatewayStore): void {
  const users = 'nats-users.conf';
  root.write(pathOf(users), brokerUsers(store.secrets, store.relays), accessOf(root, users));
  // A reload ends the connections of users who are gone, and no others.
  if (isRunning(root)) run('systemctl', 'try-reload-or-restart', NATS.unit);
  writeStore(root, store);
}

/** Returns the join code, which holds the only copy of the relay's key. */
export function enrolRelay(root: Root, name: string): string {
  if (!isRelayName(name)) throw new UsageError(`A relay's name must be ${RELAY_NAME_RULE}.`);
  requireGateway(root);
  return whileLocked(root, () => {
    const store = requireGateway(root);
    // Two names that differ only in case would be mistaken for each other in a link.
    const taken = store.relays.find((relay) => relay.name.toLowerCase() === name.toLowerCase());
    if (taken)
      throw new UsageError(
        `"${taken.name}" is enrolled already. For a new code, run "sudo farcam setup --remove ${taken.name}" first.`,
      );
    const seed = newSeed();
    const relay = { name, publicKey: publicKeyOf(seed), enrolled: new Date().toISOString() };
    save(root, { ...store, relays: [...store.relays, relay] });
    const { domain, secrets } = store;
    return formatJoinCode({ domain, name, seed, brokerCertificate: secrets.brokerCertificate });
  });
}

export function removeRelay(root: Root, name: string): void {
  requireGateway(root);
  whileLocked(root, () => {
    const store = requireGateway(root);
    requireEnrolled(store, name);
    save(root, { ...store, relays: store.relays.filter((relay) => relay.name !== name) });
  });
}
