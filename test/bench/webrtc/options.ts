// What the benchmarks in this folder run. docs/internals/development.md lists the variables.
const { env } = process;
const list = (text) => text?.split(/[\s,]+/).filter(Boolean);

export const options = {
  /** Undefined for all of a table's. */
  links: list(env.BENCH_LINKS),
  contenders: list(env.BENCH_CONTENDERS),
  seeds: list(env.BENCH_SEEDS)?.map(Number) ?? [1],
  warmUpSeconds: Number(env.BENCH_WARM_UP ?? 15),
  seconds: env.BENCH_SECONDS === undefined ? undefined : Number(env.BENCH_SECONDS),
  senderArgs: env.BENCH_SEND_FLAGS?.split(/\s+/).filter(Boolean) ?? [],
  relayArgs: env.BENCH_RELAY_FLAGS?.split(/\s+/).filter(Boolean) ?? [],
  /** A folder for both ends' logs, and for what came out. */
  logs: env.BENCH_LOGS,
};

/** The entries of a table that `names` lists, or all of them if it is undefined. */
export const chosen = (table, names) =>
  Object.entries(table).filter(([name]) => names?.includes(name) ?? true);
