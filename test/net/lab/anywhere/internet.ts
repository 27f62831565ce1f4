/**
 * Two homes behind NAT and one public host. Nothing leaves them. It needs root.
 *
 *   client ── router ── link ── internet ── link ── router ── relay
 *                                  │
 *                                server
 */
import { startHost } from '../host.js';
import { startLink } from '../network.js';
import { PROFILES } from '../profiles.js';
import { startRouter } from './router.js';

export const DOMAIN = 'farcam.test';
/** Between the homes. Each is half as far from the server. */
export const ROUND_TRIP_MS = 80;

const SERVER = '192.0.2.10';
const HOMES = {
  client: { lan: '192.168.1', outside: '198.51.100.7' },
  relay: { lan: '192.168.2', outside: '203.0.113.7' },
};
const NAMES = { [DOMAIN]: SERVER };
/** The far end of each public host's cable. */
const PROVIDER = '192.0.2.1';
/** A server's BBR would not behave as a home's computer does. */
const CUBIC = 'congctl lock cubic';
const FORWARD = 'echo 1 >/proc/sys/net/ipv4/ip_forward';

/** Each path of a call: the routers that leave no better one, and what `status` then says. */
export const PATHS = {
  direct: { nat: 'ordinary', path: 'udp', via: 'direct' },
  turn: { nat: 'symmetric', path: 'udp', via: 'turn' },
  gateway: { nat: 'blocked', path: 'tcp', via: 'gateway' },
};

/** A computer with a public address, a cable away from the internet. */
async function startPublicHost(internet, address) {
  const host = await startHost(address, NAMES);
  const cable = `to${host.pid}`;
  await internet.shell(
    `ip link add ${cable} up type veth peer name wan netns ${host.pid}`,
    `ip address add ${PROVIDER}/32 dev ${cable}`,
    `ip route add ${address} dev ${cable}`,
  );
  await host.shell(
    'ip link set lo up',
    `ip address add ${address}/32 dev wan`,
    'ip link set wan up',
    `ip route add default via ${PROVIDER} dev wan onlink ${CUBIC}`,
  );
  return host;
}

/** The home's one computer, with its `router`, and `setLink` to change its line. */
async function startHome(internet, { lan, outside }, otherHome) {
  const [computer, box] = await Promise.all([startHost(`${lan}.20`, NAMES), startHost(outside)]);
  const setLink = startLink(box);
  await setLink({ ...PROFILES.clean, delay: ROUND_TRIP_MS / 4 });
  const line = `to${box.pid}`;
  await box.shell(
    FORWARD,
    `ip link set far netns ${internet.pid} name ${line}`,
    `ip address add ${outside}/32 dev wan`,
    'ip link set wan txqueuelen 5000 up',
    'ip route add default dev wan',
    `ip link add lan up type veth peer name lan netns ${computer.pid}`,
    `ip address add ${lan}.1/24 dev lan`,
  );
  await internet.shell(`ip link set ${line} txqueuelen 5000 up`, `ip route add ${outside} dev ${line}`);
  await computer.shell(
    'ip link set lo up',
    `ip address add ${computer.address}/24 dev lan`,
    'ip link set lan up',
    `ip route add default via ${lan}.1 ${CUBIC}`,
  );
  const router = await startRouter(box, {
    direct: { protocol: 'udp', address: otherHome.outside },
    turn: { protocol: 'udp', address: SERVER },
    gateway: { protocol: 'tcp', address: SERVER },
  });
  return { ...computer, outside, router, setLink };
}

/** Both NATs are ordinary at first. It lasts until the test ends. */
export async function startInternet() {
  const internet = await startHost(PROVIDER);
  // A packet for a private address vanishes, with no error that would tell its sender so.
  await internet.shell(FORWARD, 'ip link set lo up', 'ip route add blackhole default');
  const [client, relay, server] = await Promise.all([
    startHome(internet, HOMES.client, HOMES.relay),
    startHome(internet, HOMES.relay, HOMES.client),
    startPublicHost(internet, SERVER),
  ]);
  const setNat = (kind) => Promise.all([client, relay].map(({ router }) => router.become(kind)));
  await setNat('ordinary');
  return { client, relay, server, setNat, addPublicHost: (address) => startPublicHost(internet, address) };
}
