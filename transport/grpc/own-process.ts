// How a listener knows a dialer of its own process, as in the demo, on a system that does not say who connects.
import { Metadata } from '@grpc/grpc-js';
import { formatAddress, type Address } from '../../config/net/address.js';
import { idOfSecret, newSecret } from '../../config/stores/pairing-store.js';

const KEY = 'farcam-process';

/** By the address that is listened on, so that no secret is sent to anybody else. */
const secrets = new Map<string, string>();

export function expectOwnProcess(address: Address) {
  const secret = newSecret();
  secrets.set(formatAddress(address), secret);
  return {
    isShownIn: (metadata: Metadata): boolean =>
      idOfSecret(String(metadata.get(KEY)[0])) === idOfSecret(secret),
    end: (): void => void secrets.delete(formatAddress(address)),
  };
}

/** Empty, unless this process listens at `target`. */
export function proofFor(target: string): Metadata {
  const metadata = new Metadata();
  const secret = secrets.get(target);
  if (secret !== undefined) metadata.set(KEY, secret);
  return metadata;
}
