// Finds out who is at the other end of a tunnel, by the relay's own pairings.
import { webcrypto } from 'node:crypto';
import { idOfSecret, type PairingStore } from '../../config/stores/pairing-store.js';
import { attempt, FarcamError } from '../../model/errors.js';
import type { Identity } from '../../model/link.js';
import type { Log } from '../../model/ports.js';
import { serialIfSigned } from '../pairing/certificates.js';
import { reopensSpentLink } from '../pairing/links.js';
import { ServerIdentity } from '../pairing/server-identity.js';
import { pointOf, tunnelKey } from '../pairing/tunnel-key.js';
import { OPENINGS } from './frames.js';
import { noiseToCaller } from './noise-link.js';
import { P256 } from './noise.js';
import { knowsAuthority, tlsToCaller } from './tls-link.js';
import type { ByteLink, Tunnel } from './tunnel.js';

/** It may be asked only once a message has come by `link`, since an opening can be replayed. */
export interface TunnelCaller {
  link: ByteLink;
  /** Throws the reason for a refusal. */
  admit(): Identity;
  /** Pairs a browser's key. Rejects with the reason if the link does not work. */
  redeem?(invitation: string): Promise<void>;
}

const unknown = () => new FarcamError('It is paired with another relay, or with none.');

export class TunnelAuthenticator {
  private readonly identity: ServerIdentity;
  /** Two tabs of one browser have one key, and the second must not undo the first's grant. */
  private redeeming = Promise.resolve();

  constructor(
    private readonly store: PairingStore,
    log: Log,
  ) {
    this.identity = new ServerIdentity(store, log);
  }

  /** Rejects, and sends nothing, unless the caller's first chunk shows that it knows this relay. */
  authenticate(tunnel: Tunnel, opening: Uint8Array): Promise<TunnelCaller> {
    if (opening[0] === OPENINGS.noise) return this.authenticateBrowser(tunnel, opening.subarray(1));
    if (opening[0] === OPENINGS.tls) return this.authenticateClient(tunnel, opening.subarray(1));
    return Promise.reject(new FarcamError('It is no Farcam, or a newer one than this relay.'));
  }

  private async authenticateBrowser(tunnel: Tunnel, opening: Uint8Array): Promise<TunnelCaller> {
    const { store } = this;
    const key = tunnelKey(store);
    if (!key)
      throw new FarcamError(`${store.path('tunnel.key')} is missing or damaged. Pair the browser again.`);
    const der = key.export({ type: 'pkcs8', format: 'der' });
    const privateKey = await webcrypto.subtle.importKey('pkcs8', der, P256.algorithm, false, ['deriveBits']);
    const { link, callerKey } = await noiseToCaller(
      tunnel,
      { privateKey, publicKey: pointOf(key) },
      opening,
    ).catch(() => Promise.reject(unknown()));
    const id = idOfSecret(callerKey);
    const admit = () => store.admit('browser-key', id);
    const redeem = async (invitation: string): Promise<void> => {
      if (!reopensSpentLink(store, invitation, 'browser-key', id))
        await store.redeemFor(invitation, 'browser-key', id);
    };
    return {
      link,
      admit,
      redeem: (invitation) =>
        (this.redeeming = this.redeeming.catch(() => {}).then(() => redeem(invitation))),
    };
  }

  private async authenticateClient(tunnel: Tunnel, opening: Uint8Array): Promise<TunnelCaller> {
    const { store, identity } = this;
    if (!attempt(() => knowsAuthority(opening, store.read('ca.pem') ?? ''))) throw unknown();
    const { link, certificate } = tlsToCaller(tunnel, await identity.current(), opening);
    let serial: string | undefined;
    const admit = () =>
      store.admit('certificate', (serial ??= serialIfSigned(certificate(), identity.authority) ?? ''));
    return { link, admit };
  }
}
