import { standingOf } from '../config/stores/grant.js';
import { PairingStore } from '../config/stores/pairing-store.js';
import { SERVICE } from '../config/service.js';
import type { Log } from '../model/ports.js';
import { invitationLink, type ProxiedSite, type Site } from '../transport/pairing/links.js';
import { gatewayLink } from '../transport/pairing/tunnel-key.js';
import type { Owner } from './installation.js';
import type { Root } from './root.js';
import { makeStateFolder } from './state-folder.js';

/** Time for a reboot and the wiring, and for a board without a clock battery to be some hours out. */
export const LINK_HOURS = 24;
const PAIRED_DAYS = 365;

/** Where a browser finds the relay: on its own pages, behind a proxy, or under its name at a gateway. */
export type Entrance = Site | ProxiedSite | { url: string; relay: string };

const storeOf = (root: Root) => new PairingStore(root.at(SERVICE.stateDir));

/** Whether a browser is paired, or has a link that still works. */
export const hasBrowser = (root: Root): boolean =>
  storeOf(root)
    .grants()
    .some(
      (grant) =>
        ['browser', 'browser-key', 'invitation'].includes(grant.kind) && standingOf(grant) === 'valid',
    );

/** Returns the link. */
export async function inviteFirstBrowser(
  root: Root,
  owner: Owner,
  entrance: Entrance,
  log: Log,
): Promise<string> {
  makeStateFolder(root, owner);
  const invitation = { name: 'browser', input: true, minutes: LINK_HOURS * 60, days: PAIRED_DAYS };
  return 'relay' in entrance
    ? gatewayLink(storeOf(root), entrance, invitation)
    : invitationLink(storeOf(root), entrance, invitation, log);
}
