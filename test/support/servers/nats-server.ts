import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { connect } from 'nats';
import { start } from '../processes.js';
import { afterTest, temporaryFolder } from '../suite.js';

const CACHED = resolve('.cache/nats-server');
const RELEASE = 'v2.10.22';
const works = (command) => spawnSync(command, ['--version']).status === 0;

/** Needs no root: the package lists and the package stay in `folder`. */
function fromPackages(folder) {
  console.log('\nFetching the nats-server package with apt-get, into .cache.');
  mkdirSync(join(folder, 'lists/partial'), { recursive: true });
  const options = [`Dir::State::Lists=${folder}/lists`, `Dir::Cache=${folder}`, 'Debug::NoLocking=1'];
  const apt = (...args) =>
    spawnSync('apt-get', [...options.flatMap((option) => ['-o', option]), ...args], { cwd: folder });
  apt('update');
  if (apt('download', 'nats-server').status !== 0) return undefined;
  execFileSync('dpkg-deb', ['-x', readdirSync(folder).find((name) => name.endsWith('.deb')), '.'], {
    cwd: folder,
  });
  return ['usr/sbin', 'usr/bin'].map((bin) => join(folder, bin, 'nats-server')).find(existsSync);
}

async function fromRelease(folder) {
  const name = `nats-server-${RELEASE}-${process.platform}-${{ x64: 'amd64', arm: 'arm7' }[process.arch] ?? process.arch}`;
  const url = `https://github.com/nats-io/nats-server/releases/download/${RELEASE}/${name}.tar.gz`;
  console.log(`\nFetching ${url} into .cache.`);
  const response = await fetch(url);
  if (!response.ok) throw new Error(`${url} answered ${response.status}. Put nats-server on the PATH.`);
  writeFileSync(join(folder, 'release.tar.gz'), Buffer.from(await response.arrayBuffer()));
  execFileSync('tar', ['-xzf', 'release.tar.gz'], { cwd: folder });
  return join(folder, name, 'nats-server');
}

/** The command of a real nats-server, fetched once if this computer has none. */
export async function natsServer() {
  const found = ['nats-server', CACHED].find(works);
  if (found) return found;
  // Test files run side by side, so each process fetches into a folder of its own.
  const folder = `${CACHED}-download-${process.pid}`;
  mkdirSync(folder, { recursive: true });
  renameSync((works('apt-get') && fromPackages(folder)) || (await fromRelease(folder)), CACHED);
  rmSync(folder, { recursive: true });
  return CACHED;
}

/** A port of -1 is any free one. */
export async function startBroker(port = -1, ...args) {
  const broker = start(await natsServer(), ['-a', '127.0.0.1', '-p', port, ...args]);
  return ready(broker);
}

async function ready(broker) {
  const [, address, port] = await broker.prints(/client connections on (\S+:(\d+))\n/);
  await broker.prints(/Server is ready/);
  return Object.assign(broker, { address, port: Number(port), url: `nats://${address}` });
}

/** A broker on the text of a configuration file. `reload` gives it another. */
export async function startConfigured(text, env = {}) {
  const file = join(temporaryFolder(), 'nats.conf');
  writeFileSync(file, text);
  const args = ['-c', file, '-a', '127.0.0.1', '-p', -1];
  const broker = await ready(start(await natsServer(), args, { env: { ...process.env, ...env } }));
  broker.reload = (next) => {
    const from = broker.stderr.length;
    writeFileSync(file, next);
    broker.signal('SIGHUP');
    return broker.prints(/Reloaded server configuration/, from);
  };
  return broker;
}

/** Each node knows the ones before it, and learns of the rest. `argsOf` gives a node's own flags. */
export async function startCluster(size, argsOf = () => []) {
  const nodes = [];
  while (nodes.length < size) {
    const routes = nodes.length > 0 ? ['--routes', nodes.map(({ route }) => route).join()] : [];
    const node = await startBroker(
      -1,
      '--cluster_name',
      'test',
      '--cluster',
      'nats://127.0.0.1:-1',
      ...routes,
      ...argsOf(nodes.length),
    );
    node.route = `nats://${(await node.prints(/route connections on (\S+)/))[1]}`;
    if (nodes.length > 0) await node.prints(/Route connection created/);
    nodes.push(node);
  }
  return nodes;
}

/** A NATS client that shares no code with Farcam. */
export async function bareClient(broker, options = {}) {
  const connection = await connect({
    servers: broker.url,
    maxReconnectAttempts: -1,
    reconnectTimeWait: 100,
    ...options,
  });
  afterTest(() => connection.close());
  return {
    connection,
    /** Undefined while nobody answers. */
    ask: (name, command, body = '', timeout = 30_000) =>
      connection
        .request(`farcam.${name}.ctl.${command}`, typeof body === 'string' ? body : JSON.stringify(body), {
          timeout,
        })
        .then(
          (reply) => reply.json(),
          () => undefined,
        ),
    /** A list that grows with each message. */
    async collect(subject) {
      const messages = [];
      connection.subscribe(subject, {
        callback: (_, message) => messages.push({ subject: message.subject, ...message.json() }),
      });
      await connection.flush();
      return messages;
    },
  };
}
