import { seededTrace } from '../../simulator/traces.js';

/**
 * The lab's links. Each setting holds for both directions, and may be changed during a run.
 *
 * - `delay`, `jitter`: the one-way delay, and the most that is added to it, in ms.
 * - `loss`, `burst`: the percentage of packets lost, and the mean length of a run of losses.
 * - `up`, `down`: kbit/s from and to the client. 0 is unlimited.
 * - `queue`: the bottleneck's buffer in ms. What does not fit is dropped.
 * - `trace`: in place of `up` and `down`, a capacity that changes, replayed from the time at which it is set. It is a
 *   function of the seed, from simulator/traces.ts. An empty string ends it.
 * - `udp`: 0 drops all UDP, as some firewalls do.
 * - `bulk`: a TCP port whose incoming bytes are also counted apart.
 */
export const PROFILES = {
  clean: { delay: 0, jitter: 0, loss: 0, burst: 1, up: 0, down: 0, queue: 100 },
  /** Cable. */
  home: { delay: 15, jitter: 5, loss: 0.2, burst: 1, up: 10_000, down: 50_000, queue: 100 },
  /** Crowded Wi-Fi. */
  wifi: { delay: 20, jitter: 20, loss: 2, burst: 3, up: 8000, down: 8000, queue: 150 },
  /** Another continent. */
  far: { delay: 75, jitter: 5, loss: 1, burst: 1, up: 5000, down: 20_000, queue: 100 },
  /** A train. */
  bad: { delay: 40, jitter: 20, loss: 5, burst: 2, up: 3000, down: 3000, queue: 200 },
  /** A cellular link, with its deep buffer, that swings and stalls as the seed decides. */
  stalls: { delay: 25, jitter: 0, loss: 0, burst: 1, up: 0, down: 0, queue: 2000, trace: seededTrace },
};
