import { startInternet } from './internet.js';
import { startServer } from './server.js';

/** The whole lab but its relay and caller. `options` are those of `startServer`. */
export async function startAnywhereLab(options = undefined) {
  const { client, relay, server: host, setNat, addPublicHost } = await startInternet();
  return { homes: { client, relay }, server: await startServer(host, options), setNat, addPublicHost };
}
