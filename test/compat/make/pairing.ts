// The pairing folder and a credential. The release's own classes write them, since "farcam pair" stops at
// ten years and the tests are to outlast that.
import { atTime } from '../pinned-clock.js';
import { exported, keep, release } from './checkout.js';

/** Nearly as long as the authority. */
export const LIFE_DAYS = 7200;

export async function make() {
  const store = new (await exported('PairingStore'))(release.path('state'));
  const Authority = await exported('Authority');
  const serverIdentity = await exported('serverIdentity');
  // Early, so that the certificates are already valid on a computer whose calendar is months behind.
  const pairedAt = `${new Date().getUTCFullYear()}-01-02T00:00:00.000Z`;
  await atTime(pairedAt, async () => {
    await serverIdentity(store, ['relay.example']);
    const authority = await Authority.open(store);
    keep('credential.json', await authority.issueClient('test-laptop', LIFE_DAYS, true));
    keep('revoked-credential.json', await authority.issueClient('test-revoked', LIFE_DAYS, false));
    await store.revoke('test-revoked');
    await store.token();
    keep('invitation.json', { pairedAt, secret: await store.invite('test-invited', true, 15, 30) });
  });
}
