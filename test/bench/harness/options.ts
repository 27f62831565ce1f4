// What the benchmarks run. docs/internals/development.md lists the variables.
const { env } = process;
const list = (text) => text?.split(/[\s,]+/).filter(Boolean);

function number(name, text = env[name]) {
  if (text === undefined) return undefined;
  if (!(text !== '' && Number(text) >= 0))
    throw new Error(`${name} takes numbers of 0 or more, not "${text}".`);
  return Number(text);
}

/** What is not set is undefined, and means all of a table, or the benchmark's own default. */
export const options = {
  links: list(env.BENCH_LINKS),
  contenders: list(env.BENCH_CONTENDERS),
  ways: list(env.BENCH_WAYS),
  seeds: list(env.BENCH_SEEDS)?.map((text) => number('BENCH_SEEDS', text)),
  /** That of the run in progress. */
  seed: 1,
  warmUpSeconds: number('BENCH_WARM_UP'),
  seconds: number('BENCH_SECONDS'),
  relays: number('BENCH_RELAYS'),
  joins: number('BENCH_JOINS'),
  draw: number('BENCH_DRAW'),
  senderArgs: env.BENCH_SEND_FLAGS?.split(/\s+/).filter(Boolean) ?? [],
  relayArgs: env.BENCH_RELAY_FLAGS?.split(/\s+/).filter(Boolean) ?? [],
  /** A folder of recorded links. */
  traces: env.BENCH_TRACES,
  /** A built checkout to compare with. */
  baseline: env.BENCH_BASELINE,
  /** A folder for both ends' logs, and for what came out. */
  logs: env.BENCH_LOGS,
  /** Files for the simulator's figures: one to write, and an earlier one. */
  json: env.BENCH_JSON,
  compare: env.BENCH_COMPARE,
  writesManual: env.BENCH_WRITE === '1',
};

/** The variables that change the figures. A path belongs to this computer, so a word stands for it. */
export function variablesInUse() {
  const outputs = /^BENCH_(WRITE|LOGS|JSON|COMPARE)$/;
  const shown = (name) => (/TRACES|BASELINE/.test(name) ? 'FOLDER' : env[name].replace(/.* .*/, "'$&'"));
  const names = Object.keys(env).filter((name) => name.startsWith('BENCH_') && !outputs.test(name));
  return Object.fromEntries(names.sort().map((name) => [name, shown(name)]));
}

/** The entries of a table that `names` lists, or all of them if it is undefined. */
export const chosen = (table, names) =>
  Object.entries(table).filter(([name]) => names?.includes(name) ?? true);

/** Lets a call find its rate and its delay. */
export const warmUp = (seconds = 15) =>
  new Promise((done) => setTimeout(done, 1000 * (options.warmUpSeconds ?? seconds)));

export function withoutRoot(name) {
  if (process.getuid() !== 0) console.log(`\nNot run: ${name}, which needs root.`);
  return process.getuid() !== 0;
}
