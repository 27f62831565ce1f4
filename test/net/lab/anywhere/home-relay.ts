// A relay in its home, enrolled at the lab's server, and the ways for a caller to reach it.
import { startRelay } from '../../../support/processes.js';
import { temporaryFolder } from '../../../support/suite.js';
import { observe, OBSERVED } from '../farcam-call.js';
import { asFlags } from './server.js';
import { startTrustingBrowser } from './trusting-browser.js';

export const RELAY_NAME = 'office';

/** Returns a site, as `CALLERS` take it. The relay listens only on its own loopback. */
export async function startHomeRelay({ homes, server }, args = []) {
  const home = temporaryFolder();
  const [{ gateway, ...settings }] = await server.enrol([RELAY_NAME]);
  const flags = [...asFlags(settings), ...OBSERVED, ...args];
  const relay = await observe(
    await startRelay(flags, { home, run: homes.relay.run }),
    homes.relay,
    RELAY_NAME,
  );
  await relay.prints(/Connected to the NATS broker/);
  let browser;
  return {
    relay,
    client: homes.client,
    home,
    linkArgs: ['--gateway', gateway, '--name', RELAY_NAME],
    to: `${gateway}/${RELAY_NAME}`,
    env: { NODE_EXTRA_CA_CERTS: server.caddy.root },
    browser: () => (browser ??= startTrustingBrowser(homes.client, server.caddy.root)),
  };
}
