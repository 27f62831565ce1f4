// The simulated benchmark's links. Each is a function of the seed, and gives settings for `Datagrams`.
import { LINKS } from '../../simulator/lossy-call.js';
import { recordedTraces, seededTrace } from '../../simulator/traces.js';
import { seeded } from '../../simulator/virtual-time.js';

export const bothWays = (bitsPerSecond) => ({ bitsPerSecond, downBps: bitsPerSecond });

const CELLULAR = { latencyMs: 25, queueMs: 2000 };

/** Another link for each seed. A new `draw` gives links that nobody has tuned for. */
function drawn(draw, seed) {
  const random = seeded(1_000_003 * draw + 7717 * seed);
  const between = (low, high) => low * (high / low) ** random();
  return {
    latencyMs: between(4, 110),
    jitterMs: between(1, 30),
    loss: between(0.0005, 0.05),
    burst: between(1, 4),
    bitsPerSecond: between(0.7e6, 15e6),
    downBps: between(1.5e6, 40e6),
    queueMs: between(50, 1200),
    reordering: between(0.0001, 0.02),
  };
}

/** `fallsTo` is the rate of a fall that then ends, and `shared` adds a download. */
export function simulatedLinks({ draw, traces }) {
  return {
    home: () => ({ ...LINKS.home, downBps: 50e6 }),
    wifi: () => ({ ...LINKS.wifi, downBps: 8e6 }),
    far: () => ({ ...LINKS.far, downBps: 20e6 }),
    bad: () => ({ ...LINKS.bad, downBps: 3e6 }),
    narrow: () => ({ latencyMs: 15, jitterMs: 2, ...bothWays(300e3) }),
    fall: () => ({ latencyMs: 15, jitterMs: 2, ...bothWays(10e6), fallsTo: 1e6 }),
    'local-fall': () => ({ latencyMs: 0.5, ...bothWays(1e9), fallsTo: 300e3 }),
    shared: () => ({ latencyMs: 20, queueMs: 200, ...bothWays(4e6), shared: true }),
    'random-a': (seed) => drawn(2 * draw, seed),
    'random-b': (seed) => drawn(2 * draw + 1, seed),
    stalls: (seed) => ({ ...CELLULAR, trace: seededTrace(seed) }),
    ...Object.fromEntries(
      (traces ? recordedTraces(traces) : []).map(([name, ofSeed]) => [
        name,
        (seed) => ({ ...CELLULAR, trace: ofSeed(seed) }),
      ]),
    ),
  };
}
