// A relay for each row of a table: behind the gateway on each path, and at a forwarded port as the baseline.
import { startHomeRelay } from '../../net/lab/anywhere/home-relay.js';
import { PATHS, ROUND_TRIP_MS } from '../../net/lab/anywhere/internet.js';
import { startAnywhereLab } from '../../net/lab/anywhere/lab.js';
import { VIEWPORT } from '../../net/lab/anywhere/trusting-browser.js';
import { startNetwork } from '../../net/lab/network.js';
import { startLabBrowser, startPageRelay } from '../../net/lab/paired-page.js';
import { MarkedRig } from '../../support/media/marked-rig.js';
import { options } from '../harness/options.js';

const argsFor = (rig, { width, height }) => [
  ...rig.relayArgs,
  '--mode',
  `${width}x${height}@30`,
  ...options.relayArgs,
];

/** The same round trip, with no NAT and no server. */
export async function startForwardedSite(size) {
  const [network, rig] = await Promise.all([
    startNetwork('clean', { delay: ROUND_TRIP_MS / 2 }),
    MarkedRig.create(),
  ]);
  const relay = await startPageRelay(network, argsFor(rig, size));
  const site = {
    relay,
    home: relay.home,
    client: network.client,
    linkArgs: ['--http', new URL(relay.invitation).host],
    to: relay.address,
    browser: () => startLabBrowser(network, VIEWPORT),
  };
  return { rig, site };
}

/** `way` is a key of `PATHS`, and `servers` are the options of `startServer`. */
export async function startGatewaySite(size, way, servers = undefined) {
  const [lab, rig] = await Promise.all([startAnywhereLab(servers), MarkedRig.create()]);
  await lab.setNat(PATHS[way].nat);
  return { lab, rig, site: await startHomeRelay(lab, argsFor(rig, size)) };
}
