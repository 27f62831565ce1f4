import { farcam, startRelay } from '../support/processes.js';
import { get, socketStatus } from '../support/web.js';

/** The status of each route that a probe serves while it waits for its two pages. */
export async function probeRoutes() {
  const { address } = await startRelay();
  const probe = farcam(['probe', 'mirrored', '--to', address, '--camera', 'test', '--mic', 'test']);
  const [, url] = await probe.prints(/Open (\S+)\/stimulus/);
  const routes = {};
  for (const path of ['/recorder', '/stimulus']) {
    routes[`GET ${path}`] = (await get(url + path)).status;
    routes[`WS ${path}`] = await socketStatus(url + path);
  }
  return routes;
}
