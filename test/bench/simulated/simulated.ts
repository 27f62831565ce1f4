// The real client and relay on virtual time, over many links and seeds. A busy computer gives the same figures.
import { readFileSync, writeFileSync } from 'node:fs';
import { percentile } from '../../../model/basics/numbers.js';
import { LINKS } from '../../simulator/lossy-call.js';
import { chosen, options } from '../harness/options.js';
import { keepTable, spread } from '../harness/tables.js';
import { atLeast, atMost, exactly, under } from '../harness/targets.js';
import { simulatedLinks } from './links.js';
import { runOnce, WAYS } from './run.js';

/** Each figure's key in the JSON, and its name in the manual. */
const NAMES = {
  p95Ms: 'p95 delay ms',
  framesPct: 'frames %',
  kbps: 'picture kbit/s',
  missingPct: 'sound missing %',
  gaps: 'sound gaps',
  skewMs: 'p95 skew ms',
};
const COLUMNS = Object.keys(NAMES);
const EXTRAS = { followS: 'fresh after s', recoverS: 'recovered after s', downloadPct: "download's share %" };
const TITLES = {
  'up-udp': 'The uplink by UDP',
  'up-tcp': 'The uplink by TCP alone',
  'down-udp': 'The downlink by UDP',
  'down-tcp': 'The downlink by TCP alone',
};

/** Those of the benchmarks in real time that do the same. */
function targetsOf(way, link) {
  const skew = { 'p95 skew ms': atMost(way.startsWith('up') ? 5 : 20) };
  if (way !== 'up-udp') return skew;
  if (link in LINKS) return { ...skew, 'frames %': atLeast(97), 'sound missing %': under(0.2) };
  if (link === 'narrow') return { ...skew, 'sound gaps': exactly(0) };
  return link === 'local-fall' ? { ...skew, 'recovered after s': atMost(15) } : skew;
}

function keepRun(way, link, run) {
  const named = Object.entries({ ...NAMES, ...EXTRAS }).map(([key, name]) => [name, run[key]]);
  keepTable(TITLES[way], { [link]: { ...Object.fromEntries(named), targets: targetsOf(way, link) } });
}

/** A run that showed no frame has no delay or skew, which counts as the worst. */
const valuesOf = (runs, key) => runs.map((run) => (Number.isFinite(run[key]) ? run[key] : Infinity));
const medianOf = (runs, key) => percentile(valuesOf(runs, key), 0.5);
const rounded = (value) => String(Number(value.toFixed(value < 10 ? 1 : 0)));

function cell(runs, earlier, key) {
  if (!earlier) return spread(valuesOf(runs, key));
  return `${rounded(medianOf(earlier, key))} > ${rounded(medianOf(runs, key))}`;
}

const line = (name, cells) =>
  console.log(
    name.padEnd(30) +
      cells
        .map((text) => `${text} `.padEnd(20))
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

export const SIMULATED_SEEDS = [1, 2, 3, 4, 5];

/** It takes all the seeds at once, so that each line is printed as soon as it is known. */
export async function simulated(seeds) {
  const links = simulatedLinks({ draw: options.draw ?? 1, traces: options.traces });
  const before = options.compare && JSON.parse(readFileSync(options.compare, 'utf8'));
  const results = {};
  const pairs = {};
  console.log(`\nSeeds ${seeds.join(', ')}: ${before ? 'the medians, earlier > now' : 'median (range)'}`);
  line('', COLUMNS);
  for (const [way] of chosen(WAYS, options.ways))
    for (const [linkName, linkOf] of chosen(links, options.links)) {
      const name = `${way} ${linkName}`;
      const runs = (results[name] = []);
      for (const seed of seeds)
        runs.push({ seed, ...(await runOnce(way, linkOf(seed), seed, options.seconds ?? 12)) });
      for (const run of runs) keepRun(way, linkName, run);
      const found = seeds.map((seed) => before?.[name]?.find((run) => run.seed === seed));
      const earlier = found.every(Boolean) ? found : undefined;
      if (earlier) (pairs[way] ??= []).push(...runs.map((run, at) => [earlier[at], run]));
      const extras = Object.keys(EXTRAS)
        .filter((key) => key in runs[0])
        .map((key) => `${key} ${cell(runs, earlier, key)}`);
      line(name, [...COLUMNS.map((key) => cell(runs, earlier, key)), ...extras]);
    }
  if (before) printComparison(pairs);
  if (options.json) writeFileSync(options.json, `${JSON.stringify(results)}\n`);
}
