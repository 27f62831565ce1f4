// A gateway with many idle relays: whether a join notices them, and what each one costs.
import { percentile } from '../../../model/basics/numbers.js';
import { CALLERS } from '../../net/lab/anywhere/callers.js';
import { prepareTools } from '../../net/lab/tools.js';
import { markedNoise, webcamFootage } from '../../support/media/marked-footage.js';
import { saved } from '../../support/servers/broker-keys.js';
import { cleanUp, until } from '../../support/suite.js';
import { cpuMeter } from '../harness/meters.js';
import { options, warmUp, withoutRoot } from '../harness/options.js';
import { printTable } from '../harness/tables.js';
import { atLeast, atMost, exactly } from '../harness/targets.js';
import { callCosts } from './call-costs.js';
import { serverCosts } from './server-costs.js';
import { msToFirstFrame } from './sink-times.js';
import { startGatewaySite } from './sites.js';

/** Small, so that the time of a join is the network's and the server's, and not an encoder's. */
const SIZE = { width: 320, height: 180 };
const RELAYS = options.relays ?? 1000;
const JOINS = options.joins ?? 7;
const FLEET_ADDRESS = '192.0.2.30';
const START_SECONDS = 180;
/** The share of a real idle relay's traffic that each of the others must make. */
const LEAST_TRAFFIC = 0.9;

/** They run at the lowest priority, since real relays have computers of their own. */
async function startIdleFleet(lab, count, status) {
  const relays = await lab.server.enrol(Array.from({ length: count }, (_, index) => `idle-${index}`));
  const host = await lab.addPublicHost(FLEET_ADDRESS);
  const program = [
    '--import',
    'tsx',
    'test/bench/anywhere/idle-fleet.ts',
    saved(JSON.stringify({ relays, status })),
  ];
  const fleet = host.run('chrt', ['--idle', '0', process.execPath, ...program]);
  await until(
    () => `the idle relays:\n${fleet.stderr.slice(-3000)}`,
    () => fleet.stdout.includes('connected') || fleet.code !== undefined,
    START_SECONDS,
  );
  await fleet.prints(/All are connected/);
  return fleet;
}

async function joinTimes({ rig, site }, jpegs, count) {
  const times = [];
  while (times.length < count) {
    const caller = await CALLERS.page(site, rig, jpegs);
    times.push(await msToFirstFrame(caller, rig));
    await caller.leave();
    await until('the relay to be free', async () => (await site.relay.status()).client === null);
  }
  return times;
}

async function connectedRelays({ host, nodes }) {
  const sockets = await host.shell(
    `ss -Htn state established '( sport = :${nodes[0].port} and src ${host.address} )'`,
  );
  return sockets.trim().split('\n').length;
}

async function measure(place, jpegs) {
  const { server } = place.lab;
  await warmUp(5);
  const idle = await serverCosts(server);
  const times = await joinTimes(place, jpegs, JOINS);
  return { idle, times, relays: await connectedRelays(server) };
}

const joinRow = ({ relays, times, idle }) => ({
  connected: relays,
  'median join ms': percentile(times, 0.5),
  'longest ms': Math.max(...times),
  'idle: broker CPU %': idle.cpu.broker,
  'broker MB': idle.megabytes.broker,
  'gateway CPU %': idle.cpu.gateway,
  'gateway MB': idle.megabytes.gateway,
});

/** What each further relay adds, beside the traffic of the one real relay. */
function costRows(one, many) {
  const added = (read) => (read(many.idle) - read(one.idle)) / (many.relays - one.relays);
  const real = { 'bytes/s in': one.idle.bytes.in, 'bytes/s out': one.idle.bytes.out };
  const further = {
    'bytes/s in': added(({ bytes }) => bytes.in),
    'bytes/s out': added(({ bytes }) => bytes.out),
    'broker kB': 1000 * added(({ megabytes }) => megabytes.broker),
    'broker CPU µs/s': 10_000 * added(({ cpu }) => cpu.broker),
  };
  further.targets = { 'bytes/s in': atLeast(LEAST_TRAFFIC * real['bytes/s in'], "about the real one's") };
  return { 'the real one (baseline)': real, 'each further one': further };
}

async function joinAmongMany() {
  const [place, { jpegs }] = await Promise.all([startGatewaySite(SIZE, 'direct'), markedNoise(SIZE)]);
  // A relay's first call loads its codecs.
  await joinTimes(place, jpegs, 1);
  const one = await measure(place, jpegs);
  const fleet = await startIdleFleet(place.lab, RELAYS - 1, await place.site.relay.status());
  const fleetCpu = cpuMeter(fleet.pid);
  const many = await measure(place, jpegs);
  const fleetPercent = fleetCpu();
  await cleanUp();

  const ratio = percentile(many.times, 0.5) / percentile(one.times, 0.5);
  printTable(`${JOINS} joins from the page, on the direct path`, {
    '1 relay (baseline)': joinRow(one),
    [`${RELAYS} relays`]: {
      ...joinRow(many),
      "join ÷ baseline's": ratio.toFixed(2),
      "stand-ins' CPU %": fleetPercent,
      "stand-ins' warnings": fleet.stderr.split('\n').filter(Boolean).length,
      targets: {
        connected: exactly(RELAYS),
        "stand-ins' warnings": exactly(0),
        "join ÷ baseline's": atMost(1.2),
      },
    },
  });
  printTable('An idle relay, at the server', costRows(one, many));
}

export async function gatewayFleet() {
  if (withoutRoot('gateway-fleet')) return;
  await prepareTools();
  if (options.links?.includes('fleet') ?? true) await joinAmongMany();
  await callCosts(await webcamFootage());
}
