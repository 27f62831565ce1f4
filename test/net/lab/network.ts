// Two hosts, joined by one seeded, imperfect link. Nothing leaves them. It needs root.
import { execFileSync, spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { afterTest, temporaryFolder } from '../../support/suite.js';
import { startHost } from './host.js';
import { PROFILES } from './profiles.js';

const SOURCE = 'test/net/lab/link.c';
const PACKAGES = ['iproute2', 'util-linux', 'socat', 'gcc', 'libc6-dev'];

/** Browsers offer only addresses that have a default route. A server's BBR would hide what loss does to TCP. */
export const DEFAULT_ROUTE = 'ip route replace default dev wan congctl lock cubic';

let program;

/** Installs what the lab needs, and returns the path of the compiled link. */
export function prepareLab() {
  if (program) return program;
  execFileSync('bash', ['test/support/need-packages', ...PACKAGES], { stdio: 'inherit' });
  const hash = createHash('sha256').update(readFileSync(SOURCE)).digest('hex').slice(0, 12);
  const path = resolve(`.cache/link-${hash}`);
  if (!existsSync(path)) {
    mkdirSync('.cache', { recursive: true });
    // Another process may be about to run it.
    execFileSync('gcc', ['-O2', '-Wall', '-o', `${path}.${process.pid}`, SOURCE, '-lm']);
    renameSync(`${path}.${process.pid}`, path);
  }
  return (program = path);
}

/** Writes a trace as the link reads it, and returns its path. */
function saveTrace(trace) {
  const path = join(temporaryFolder(), 'trace');
  for (const [way, timesMs] of Object.entries(trace)) writeFileSync(`${path}.${way}`, timesMs.join('\n'));
  return path;
}

/**
 * Makes its two ends, `wan` and `far`, on this host. Returns the way to change its settings, which resolves with its
 * counts once they hold.
 */
export function startLink(host) {
  // The link must keep time even when the programs on it fill the processors.
  const args = ['-n', '-10', ...host.prefix, prepareLab(), 'wan', 'far'];
  const link = spawn('nice', args, { stdio: ['pipe', 'pipe', 'inherit'] });
  link.stdin.on('error', () => {});
  afterTest(() => void link.kill('SIGKILL'));
  const answers = createInterface(link.stdout)[Symbol.asyncIterator]();
  let seed = 1;
  return async (settings) => {
    seed = settings.seed ?? seed;
    const trace = settings.trace && { trace: saveTrace(settings.trace(seed)) };
    const words = Object.entries({ ...settings, ...trace }).map(([key, value]) => `${key}=${value}`);
    link.stdin.write(`${words.join(' ')}\n`);
    const { done, value } = await answers.next();
    if (done) throw new Error('The link has ended.');
    return JSON.parse(value);
  };
}

/** `settings` replace those of the profile, and `seed` picks the random sequence. It lasts until the test ends. */
export async function startNetwork(profile, { seed = 1, ...settings } = {}) {
  if (!Object.hasOwn(PROFILES, profile))
    throw new Error(`The links are: ${Object.keys(PROFILES).join(', ')}.`);
  prepareLab();
  const [client, relay] = await Promise.all([startHost('192.0.2.1'), startHost('192.0.2.2')]);
  const set = startLink(client);
  await set({ seed, ...PROFILES[profile], ...settings });
  await client.shell(`ip link set far netns ${relay.pid} name wan`);
  for (const host of [client, relay])
    await host.shell(
      'ip link set lo up',
      `ip address add ${host.address}/32 dev wan`,
      'ip link set wan txqueuelen 5000 up',
      DEFAULT_ROUTE,
    );
  return {
    client,
    relay,
    set,
    /**
     * For `up` and `down`: the `bytes`, `udpBytes` and `bulkBytes` delivered, packets `lost` and `overflowed`, and a
     * packet's `longestWaitMs` at the bottleneck.
     */
    counts: () => set({}),
  };
}
