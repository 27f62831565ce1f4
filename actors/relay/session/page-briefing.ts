import type { IceServer } from '../../../config/net/ice-servers.js';
import { loadDecoders } from '../../../media/system-codecs.js';
import type { Identity } from '../../../model/link.js';
import type { Relay } from '../relay.js';

/** What the call page is told before it calls. `iceServers` may hold logins, so it is only for an admitted browser. */
export async function callSession(relay: Relay, identity: Identity, iceServers: readonly IceServer[]) {
  // Loading holds up the process, which is better done before the call than in its first second.
  await loadDecoders(() => {}).catch(() => {});
  const { video_mode: mode, client: caller, watchers } = relay.status();
  return {
    ...identity,
    relay: relay.self,
    sources: Object.keys(relay.notices()),
    iceServers,
    hid: !!relay.factsOf('hid'),
    hostKeyboard: identity.input ? relay.hostLayout?.current : undefined,
    mode,
    caller,
    watchers,
  };
}
