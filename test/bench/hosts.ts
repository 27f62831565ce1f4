// Two hosts and the link between them, each in a network namespace of its own. It needs root.
import { join } from 'node:path';
import { output, start } from '../support/processes.js';
import { afterTest, temporaryFolder, until } from '../support/suite.js';
import { needPackages } from './measure.js';

const ADDRESSES = { client: '192.0.2.1', relay: '192.0.2.2' };

/** `oneWayMs` and `jitterMs` apply in each direction, and so does `lossPercent`. */
export async function startHosts({ oneWayMs = 0, jitterMs = 0, lossPercent = 0 } = {}) {
  needPackages('iproute2', 'procps', 'nftables', 'vde-switch', 'vde-wirefilter');
  const space = (name) => `farcam-${process.pid}-${name}`;
  const inside = (name, line) => output('ip', 'netns', 'exec', space(name), ...line.split(' '));
  const runner = (name) => (command, args, options) =>
    start('ip', ['netns', 'exec', space(name), command, ...args], options);
  for (const name of ['link', 'client', 'relay']) {
    await output('ip', 'netns', 'add', space(name));
    afterTest(() => output('ip', 'netns', 'delete', space(name)));
  }
  for (const [name, address] of Object.entries(ADDRESSES)) {
    const bridge = oneWayMs > 0 ? `br-${name}` : 'br-client';
    for (const line of [
      `ip link add name br-${name} up type bridge`,
      `ip link add name to-${name} type veth peer name eth0 netns ${space(name)}`,
      `ip link set to-${name} master ${bridge} up`,
      `ip tuntap add tap-${name} mode tap`,
      `ip link set tap-${name} master br-${name} txqueuelen 5000 up`,
    ])
      await inside('link', line);
    // Otherwise 64 kB would cross, or be lost, as one packet.
    await inside(name, 'ip link set eth0 gso_max_segs 1 up');
    await inside(name, `ip address add ${address}/24 dev eth0`);
    await inside(name, 'ip link set lo up');
    if (lossPercent === 0) continue;
    await inside(name, 'nft add table ip faults');
    await inside(name, 'nft add chain ip faults in { type filter hook prerouting priority 0 ; }');
    await inside(name, `nft add rule ip faults in numgen random mod 1000 < ${10 * lossPercent} drop`);
  }
  if (oneWayMs > 0) {
    // The delay line loses packets that come in a burst, so they are paced as on Fast Ethernet.
    await inside('link', 'sysctl -w net.unix.max_dgram_qlen=5000');
    await inside('client', 'tc qdisc add dev eth0 root tbf rate 100mbit burst 8k latency 200ms');
    const hub = join(temporaryFolder(), 'hub');
    // Both end with their input.
    const options = { stdio: ['pipe', 'pipe', 'pipe'] };
    runner('link')('vde_switch', ['--hub', '--tap', 'tap-client', '--sock', hub], options);
    await until('the hub', () =>
      output('test', '-S', `${hub}/ctl`).then(
        () => true,
        () => false,
      ),
    );
    runner('link')('wirefilter', ['-v', `${hub}:tap://tap-relay`, '-d', `${oneWayMs}+${jitterMs}`], options);
  }
  return {
    relayAddress: ADDRESSES.relay,
    onClient: runner('client'),
    onRelay: runner('relay'),
    /** A home router's queue, of a quarter of a second. */
    narrow: (rate) =>
      inside('link', `tc qdisc replace dev to-relay root tbf rate ${rate} burst 4k latency 250ms`),
    widen: () => inside('link', 'tc qdisc delete dev to-relay root'),
  };
}

export const LOOPBACK = { relayAddress: '127.0.0.1', onClient: start, onRelay: start };
