// What the benchmarks in this folder run. docs/internals/development.md lists the variables.
import { options as usual } from '../webrtc/options.js';

const { env } = process;

export const options = {
  ...usual,
  warmUpSeconds: Number(env.BENCH_WARM_UP ?? 5),
  seconds: usual.seconds ?? 8,
  relays: Number(env.BENCH_RELAYS ?? 1000),
  joins: Number(env.BENCH_JOINS ?? 7),
};
