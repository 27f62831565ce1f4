// The key by which browsers know the relay through a gateway, and the link that tells them of it.
import { createPublicKey, generateKeyPairSync, type KeyObject } from 'node:crypto';
import { existsSync } from 'node:fs';
import { moveAside, writeAtomically } from '../../config/files.js';
import type { PairingStore } from '../../config/stores/pairing-store.js';
import { requireRelayName } from '../../model/gateway.js';
import { keyIn } from './certificates.js';
import type { Invitation } from './links.js';

/** A point of P-256, uncompressed. It is how the key's DER ends. */
const POINT_BYTES = 65;

/** Undefined if it is missing or damaged. */
export function tunnelKey(store: PairingStore): KeyObject | undefined {
  const key = keyIn(store.read('tunnel.key'));
  return key?.asymmetricKeyDetails?.namedCurve === 'prime256v1' ? key : undefined;
}

export const pointOf = (key: KeyObject): Buffer =>
  createPublicKey(key).export({ type: 'spki', format: 'der' }).subarray(-POINT_BYTES);

/** Replaces a missing or damaged key. Browsers that knew the old one need a new link in any case. */
async function makeKey(store: PairingStore): Promise<KeyObject> {
  const path = store.path('tunnel.key');
  if (existsSync(path)) moveAside(path);
  const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  await writeAtomically(path, privateKey.export({ type: 'pkcs8', format: 'pem' }).toString());
  return privateKey;
}

/** Makes a link that pairs one browser through the gateway at `url`, where the relay is called `relay`. */
export async function gatewayLink(
  store: PairingStore,
  { url, relay }: { url: string; relay: string },
  { name, input, minutes, days }: Invitation,
): Promise<string> {
  requireRelayName(relay);
  const key = pointOf(tunnelKey(store) ?? (await makeKey(store))).toString('base64url');
  return `${url}/${relay}#invite=${await store.invite(name, input, minutes, days)}&key=${key}`;
}
