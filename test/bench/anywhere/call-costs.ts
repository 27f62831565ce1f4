// What one call costs the server, on each path.
import { busiestWays } from '../../net/lab/anywhere/busiest-way.js';
import { CALLERS } from '../../net/lab/anywhere/callers.js';
import { PATHS } from '../../net/lab/anywhere/internet.js';
import { cleanUp } from '../../support/suite.js';
import { chosen, options, warmUp } from '../harness/options.js';
import { printTable } from '../harness/tables.js';
import { exactly } from '../harness/targets.js';
import { serverCosts } from './server-costs.js';
import { msToFirstFrame } from './sink-times.js';
import { startGatewaySite } from './sites.js';

async function costRow(server) {
  const { cpu, megabytes, bytes } = await serverCosts(server);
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
    await warmUp(5);
    const { up } = await busiestWays(lab.homes.client, async () => (rows[way] = await costRow(lab.server)));
    Object.assign(rows[way], { 'went by': up, targets: { 'went by': exactly(way) } });
    await cleanUp();
  }
  printTable(`The server, with the page's camera at ${size.height}p30 and its microphone`, rows);
}
