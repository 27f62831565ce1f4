import { CHROMIUM, reaching, startBrowser } from '../../support/browsers/chromium.js';
import { runFarcam } from '../../support/processes.js';
import { senderOf } from '../../web/page-call.js';
import { startLabRelay } from './farcam-call.js';

/** A relay that serves its page across the lab's link, and the link of a browser that may type. */
export async function startPageRelay(network, args) {
  const relay = await startLabRelay(network, [...args, '--http', `${network.relay.address}:0`], false);
  const { host } = new URL(await senderOf(relay));
  const pairing = ['pair', 'page', '--browser', '--allow-input', '--http', host];
  const { stdout } = await runFarcam(pairing, { home: relay.home });
  return Object.assign(relay, { invitation: stdout.split('\n')[0] });
}

/** Chromium on the lab's client. `env` is its whole environment, if given. */
export const startLabBrowser = (network, viewport, env = undefined) =>
  startBrowser(
    [reaching(network.relay.address)],
    { ignoreHTTPSErrors: true, viewport },
    { executablePath: network.client.wrap(CHROMIUM), env },
  );

/** A Chromium on either host, for a page of the test's own that makes a WebRTC call. */
export function startPeerBrowser(host, args = [], options = {}) {
  const flags = [
    '--use-fake-ui-for-media-stream',
    '--disable-features=WebRtcHideLocalIpsWithMdns',
    '--autoplay-policy=no-user-gesture-required',
  ];
  return startBrowser([...flags, ...args], options, { executablePath: host.wrap(CHROMIUM) });
}
