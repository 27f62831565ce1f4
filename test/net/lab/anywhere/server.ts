// The public host's programs, each on the configuration that Farcam ships.
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { GATEWAY_PORT, gatewayFiles, relaySettings } from '../../../../setup/gateway/files.js';
import { newGatewaySecrets, newSeed, publicKeyOf } from '../../../../setup/gateway/keys.js';
import { natsServer } from '../../../support/servers/nats-server.js';
import { farcam } from '../../../support/processes.js';
import { temporaryFolder, until } from '../../../support/suite.js';
import { unpacked } from '../../../support/unpacked.js';
import { DOMAIN } from './internet.js';

const CLIENT_PORT = 4222;
const ROUTE_PORT = 6222;

const portsFrom = (first, count) => Array.from({ length: count }, (_, index) => first + index);
const flagOf = (key) => `--${key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;

/** `launch` resolves with a program once it is ready. The result has its `port`, and can `kill()` and `start()` it. */
async function restartable(port, launch) {
  const part = {
    port,
    start: async () => void (part.running = await launch()),
    kill: () => part.running.stop('SIGKILL'),
  };
  await part.start();
  return part;
}

/** The block that docs/guide/gateway.md gives for a cluster, but with ports of its own for each node on the one host. */
function writeNodeFile(folder, index, count) {
  const others = portsFrom(ROUTE_PORT, count).filter((port) => port !== ROUTE_PORT + index);
  const path = join(folder, `node-${index}.conf`);
  const text = `include "nats.conf"
    port: ${CLIENT_PORT + index}
    cluster {
      name: farcam
      port: ${ROUTE_PORT + index}
      routes: ${JSON.stringify(others.map((port) => `nats://${DOMAIN}:${port}`))}
      tls {
        cert_file: "${folder}/broker.pem"
        key_file: "${folder}/broker.key"
        ca_file: "${folder}/broker.pem"
      }
    }`;
  writeFileSync(path, text);
  return path;
}

function startNodes(host, folder, count) {
  const start = (port, index) =>
    restartable(port, async () => {
      const file = count > 1 ? writeNodeFile(folder, index, count) : join(folder, 'nats.conf');
      const node = host.run(await natsServer(), ['-c', file]);
      await node.prints(/Server is ready/);
      await node.prints(new RegExp(`(Route connection created[^]*){${count - 1}}`));
      return node;
    });
  return Promise.all(portsFrom(CLIENT_PORT, count).map(start));
}

/** The status of an HTTP answer on the host, or "000" for none. */
const statusOf = (host, ...args) =>
  host.shell(`curl -s -o /dev/null -w '%{http_code}' ${args.join(' ')} || true`);

const startGateway = (host, folder, port, nodes) =>
  restartable(port, async () => {
    const cluster = ['--nats', nodes.map((node) => `tls://127.0.0.1:${node.port}`).join()];
    const args = ['--config', join(folder, 'gateway.toml'), '--http', `127.0.0.1:${port}`];
    const gateway = farcam(['gateway', ...args, ...(nodes.length > 1 ? cluster : [])], { run: host.run });
    await gateway.prints(/The gateway is at/);
    await until(
      () => `the gateway to be ready:\n${gateway.stderr}`,
      async () => (await statusOf(host, `http://127.0.0.1:${port}/readyz`)) === '200',
    );
    return gateway;
  });

/** `root` is the file of the authority that it has made for itself. */
async function startCaddy(host, folder) {
  const home = temporaryFolder();
  const env = { PATH: process.env.PATH, HOME: home };
  const caddy = host.run(unpacked('caddy'), ['run', '--config', join(folder, 'Caddyfile')], { env });
  const root = join(home, '.local/share/caddy/pki/authorities/local/root.crt');
  await until(
    () => `Caddy to pass requests on:\n${caddy.stderr}`,
    async () =>
      existsSync(root) && (await statusOf(host, '--cacert', root, `https://${DOMAIN}/readyz`)) === '200',
  );
  return Object.assign(caddy, { root });
}

async function startCoturn(host, folder) {
  const coturn = host.run(unpacked('turnserver'), ['-c', join(folder, 'turnserver.conf'), '--pidfile=']);
  await until(
    () => `coturn to listen:\n${coturn.stdout}`,
    async () => (await host.shell('ss -Huln')).includes(`${host.address}:3478 `),
  );
  return coturn;
}

/** Only `tls internal` is added to what Farcam ships, and for a cluster its nodes' ports and routes. */
export async function startServer(host, { gatewayCount = 1, nodeCount = 1 } = {}) {
  const folder = temporaryFolder();
  const secrets = await newGatewaySecrets(DOMAIN);
  const gatewayPorts = portsFrom(GATEWAY_PORT, gatewayCount);
  const upstreams = gatewayPorts.map((port) => `127.0.0.1:${port}`);
  const relays = new Map();
  const files = () =>
    gatewayFiles({
      domain: DOMAIN,
      folder,
      secrets,
      relays: [...relays.values()],
      upstreams,
      internalTls: true,
    });
  for (const [name, text] of Object.entries(files()))
    writeFileSync(join(folder, name), text, { mode: 0o600 });

  const [nodes, coturn] = await Promise.all([startNodes(host, folder, nodeCount), startCoturn(host, folder)]);
  const gateways = await Promise.all(gatewayPorts.map((port) => startGateway(host, folder, port, nodes)));
  const caddy = await startCaddy(host, folder);

  /** Resolves with each relay's settings, once every node knows its key. */
  async function enrol(names) {
    const settings = names.map((name) => {
      const seed = newSeed();
      relays.set(name, { name, publicKey: publicKeyOf(seed) });
      const paths = { seed: join(folder, `relay-${name}.seed`), ca: join(folder, 'broker.pem') };
      writeFileSync(paths.seed, seed, { mode: 0o600 });
      const nats = nodes.map(({ port }) => `tls://${DOMAIN}:${port}`).join();
      return { ...relaySettings(DOMAIN, name, paths), ...(nodeCount > 1 && { nats }) };
    });
    writeFileSync(join(folder, 'nats-users.conf'), files()['nats-users.conf']);
    for (const { running } of nodes) {
      const from = running.stderr.length;
      running.signal('SIGHUP');
      await running.prints(/Reloaded server configuration/, from);
    }
    return settings;
  }

  return { host, nodes, gateways, caddy, coturn, enrol, turnSecret: secrets.turnSecret };
}

/** A relay's settings, as its command line takes them. */
export const asFlags = (settings) => Object.entries(settings).flatMap(([key, value]) => [flagOf(key), value]);
