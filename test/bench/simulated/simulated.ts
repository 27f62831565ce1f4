// The real client and relay on virtual time, over many links and seeds. A busy computer gives the same figures.
import { readFileSync, writeFileSync } from 'node:fs';
import { percentile } from '../../../model/basics/numbers.js';
import { chosen, options } from '../webrtc/options.js';
import { simulatedLinks } from './links.js';
import { runOnce, WAYS } from './run.js';

const { env } = process;
const COLUMNS = ['p95Ms', 'framesPct', 'kbps', 'missingPct', 'gaps', 'skewMs'];
const EXTRAS = ['followS', 'recoverS', 'downloadPct'];

/** A run that showed no frame has no delay or skew, which counts as the worst. */
const valuesOf = (runs, key) => runs.map((run) => (Number.isFinite(run[key]) ? run[key] : Infinity));
const medianOf = (runs, key) => percentile(valuesOf(runs, key), 0.5);
const rounded = (value) => String(Number(value.toFixed(value < 10 ? 1 : 0)));

function cell(runs, earlier, key) {
  const values = valuesOf(runs, key);
  const median = rounded(medianOf(runs, key));
  if (earlier) return `${rounded(medianOf(earlier, key))} > ${median}`;
  return `${median} (${rounded(Math.min(...values))}-${rounded(Math.max(...values))})`;
}

const line = (name, cells) =>
  console.log(
    name.padEnd(30) +
      cells
        .map((text) => `${text} `.padEnd(18))
        .join('')
        .trimEnd(),
  );

/** For each way: the median over all runs of the ratio to the earlier run, and the means of both. */
function printComparison(pairs) {
  console.log('\nOver all runs: the means, earlier > now');
  line('', [...COLUMNS, 'p95 ratio: median (10%-90%)']);
  for (const [way, ofWay] of Object.entries(pairs)) {
    const mean = (side, key) => {
      const known = ofWay.filter((pair) => pair.every((run) => Number.isFinite(run[key])));
      return rounded(known.reduce((sum, pair) => sum + pair[side][key], 0) / known.length);
    };
    const ratios = ofWay
      .map((pair) => valuesOf(pair, 'p95Ms'))
      .map(([was, is]) => (was === is ? 1 : is / was));
    const [low, median, high] = [0.1, 0.5, 0.9].map((share) => percentile(ratios, share).toFixed(2));
    line(way, [...COLUMNS.map((key) => `${mean(0, key)} > ${mean(1, key)}`), `${median} (${low}-${high})`]);
  }
}

export async function simulated() {
  const links = simulatedLinks({ draw: Number(env.BENCH_DRAW ?? 1), traces: env.BENCH_TRACES });
  const seeds = env.BENCH_SEEDS ? options.seeds : [1, 2, 3, 4, 5];
  const before = env.BENCH_COMPARE && JSON.parse(readFileSync(env.BENCH_COMPARE, 'utf8'));
  const results = {};
  const pairs = {};
  console.log(`\nSeeds ${seeds.join(', ')}: ${before ? 'the medians, earlier > now' : 'median (range)'}`);
  line('', COLUMNS);
  for (const [way] of chosen(WAYS, env.BENCH_WAYS?.split(',')))
    for (const [linkName, linkOf] of chosen(links, options.links)) {
      const name = `${way} ${linkName}`;
      const runs = (results[name] = []);
      for (const seed of seeds)
        runs.push({ seed, ...(await runOnce(way, linkOf(seed), seed, options.seconds ?? 12)) });
      const found = seeds.map((seed) => before?.[name]?.find((run) => run.seed === seed));
      const earlier = found.every(Boolean) ? found : undefined;
      if (earlier) (pairs[way] ??= []).push(...runs.map((run, at) => [earlier[at], run]));
      const extras = EXTRAS.filter((key) => key in runs[0]).map(
        (key) => `${key} ${cell(runs, earlier, key)}`,
      );
      line(name, [...COLUMNS.map((key) => cell(runs, earlier, key)), ...extras]);
    }
  if (before) printComparison(pairs);
  if (env.BENCH_JSON) writeFileSync(env.BENCH_JSON, `${JSON.stringify(results)}\n`);
}
