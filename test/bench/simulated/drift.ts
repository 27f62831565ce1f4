import { Simulation } from '../../simulator/simulation.js';
import { printTable } from '../harness/tables.js';
import { atMost, exactly } from '../harness/targets.js';

/** The first sets each clock against its neighbours. The second makes the errors add up from end to end. */
const CLOCKS = {
  'no drift (baseline)': { hours: 0.1, ppm: { microphone: 0, client: 0, relay: 0, output: 0 } },
  '+200 -200 +200 -200': { hours: 8, ppm: { microphone: 200, client: -200, relay: 200, output: -200 } },
  '-200 -200 +200 +200': { hours: 8, ppm: { microphone: -200, client: -200, relay: 200, output: 200 } },
};

export async function drift() {
  const rows = {};
  for (const [name, { hours, ppm }] of Object.entries(CLOCKS)) {
    const call = await Simulation.call({ ppm }, ({ network }) =>
      Object.assign(network, { latencyMs: 10, jitterMs: 5 }),
    );
    const { frames, missing, gaps, maxSkewMs, maxDelayMs } = await call.run(hours * 3600);
    const targets = { 'worst skew ms': atMost(10), 'sound gaps': exactly(0) };
    rows[name] = {
      hours,
      frames,
      missing,
      'sound gaps': gaps,
      'worst skew ms': maxSkewMs,
      'worst delay ms': maxDelayMs,
      targets,
    };
  }
  printTable('Simulated drift in ppm: microphone, client, relay, output', rows);
}
