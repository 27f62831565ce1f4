// What one call costs the server, on each path.
import { setTimeout as sleep } from 'node:timers/promises';
import { busiestWays } from '../../net/lab/anywhere/busiest-way.js';
import { CALLERS } from '../../net/lab/anywhere/callers.js';
import { PATHS } from '../../net/lab/anywhere/internet.js';
import { cleanUp } from '../../support/suite.js';
import { printTable, verdict } from '../measure.js';
import { chosen } from '../webrtc/options.js';
import { options } from './options.js';
import { serverCosts } from './server-costs.js';
import { msToFirstFrame } from './sink-times.js';
import { startGatewaySite } from './sites.js';

async function costRow(server) {
  const { cpu, megabytes, bytes } = await serverCosts(server, options.seconds);
  return {
    ...Object.fromEntries(Object.entries(cpu).map(([name, percent]) => [`${name} CPU %`, percent])),
    'kbit/s in': bytes.in / 125,
    'kbit/s out': bytes.out / 125,
    'gateway MB': megabytes.gateway,
    'Caddy MB': megabytes.Caddy,
    'coturn MB': megabytes.coturn,
  };
}

export async function callCosts({ size, jpegs }) {
  const rows = {};
  for (const [way] of chosen(PATHS, options.links)) {
    const { lab, rig, site } = await startGatewaySite(size, way);
    rows['no call (baseline)'] ??= await costRow(lab.server);
    await msToFirstFrame(await CALLERS.page(site, rig, jpegs), rig);
    await sleep(options.warmUpSeconds * 1000);
    const { up } = await busiestWays(lab.homes.client, async () => (rows[way] = await costRow(lab.server)));
    rows[way].targets = verdict(`cost of ${way}`, { 'goes by that path': up === way });
    await cleanUp();
  }
  if (Object.keys(rows).length > 0)
    printTable(`The server, with the page's camera at ${size.height}p30 and its microphone`, rows);
}
