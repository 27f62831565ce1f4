// What the public host spends, by its processes' and its network device's own counts.
import { setTimeout as sleep } from 'node:timers/promises';
import { cpuMeter, memoryOf } from '../harness/meters.js';
import { options } from '../harness/options.js';

/** With IP's and Ethernet's headers. */
async function bytesOf(host) {
  const [{ stats64: counts }] = JSON.parse(await host.shell('ip -json -statistics link show wan'));
  return { in: counts.rx.bytes, out: counts.tx.bytes };
}

/** Watches a server with one gateway and one node. `cpu` is in percent of a core, `bytes` is for each second. */
export async function serverCosts({ host, gateways, nodes, caddy, coturn }) {
  const programs = Object.entries({
    gateway: gateways[0].running,
    broker: nodes[0].running,
    coturn,
    Caddy: caddy,
  });
  const before = await bytesOf(host);
  const startMs = performance.now();
  const meters = programs.map(([name, { pid }]) => [name, cpuMeter(pid)]);
  await sleep((options.seconds ?? 8) * 1000);
  const cpu = Object.fromEntries(meters.map(([name, read]) => [name, read()]));
  const after = await bytesOf(host);
  const perSecond = (way) => (1000 * (after[way] - before[way])) / (performance.now() - startMs);
  return {
    cpu,
    megabytes: Object.fromEntries(programs.map(([name, { pid }]) => [name, memoryOf(pid).now])),
    bytes: { in: perSecond('in'), out: perSecond('out') },
  };
}
