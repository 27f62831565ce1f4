import { PairingStore } from '../../../config/stores/pairing-store.js';
import { Authority } from '../../../transport/pairing/authority.js';
import { serverIdentity } from '../../../transport/pairing/server-identity.js';
import { makeFifos, startRelay } from '../processes.js';
import { temporaryFolder } from '../suite.js';
import { inspectorOf } from '../web.js';

/** A relay with every way in and every facility, and the ways to pair with it. */
export async function startPairedRelay(args = [], options = undefined) {
  const state = temporaryFolder();
  const store = new PairingStore(state);
  const { ca } = await serverIdentity(store);
  const authority = await Authority.open(store);
  const credential = (name, input = false) => authority.issueClient(name, 1, input);
  await credential('first');
  const [hid] = await makeFifos('hid');
  const seat = ['--hid-out', `pipe:${hid}`, '--speaker-in', 'test'];
  const relay = await startRelay(['--state-dir', state, '--http', '127.0.0.1:0', ...seat, ...args], options);
  const url = await inspectorOf(relay);
  /** The options of a WebSocket from a paired browser. */
  async function browser(name, input = false) {
    const secret = await store.redeem(await store.invite(name, input, 15, 1));
    return { ca, headers: { cookie: `farcam-sender-${new URL(url).port}=${secret}` } };
  }
  const operator = async () => ({ ca, headers: { authorization: `Bearer ${await store.token()}` } });
  return { state, store, ca, relay, url, credential, browser, operator };
}
