// Usage: npm test [-- PART-OF-A-PATH], and the same for test:long. FARCAM_TEST_ONLY is a pattern for titles.
import { readdirSync, statSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { sep } from 'node:path';
import { parseArgs } from 'node:util';
import { runInParallel } from './support/run-in-parallel.js';
import { PATIENCE } from './support/suite.js';

/** The tests that need QEMU, root, a package or a browser have runners of their own. */
const APART = /^test\/(kernel\/|net\/|package\/|web\/[^/]+$)/;
/** Files in these folders start real processes, and take longest. */
const SLOW = /^test\/(cli|docs|compat)\//;
/** These run in one process, on virtual time, and leave nothing behind. */
const COMPUTING = /^test\/(actors|machines|model)\//;
/** Each job needs memory for a few Node processes. */
const MAX_JOBS = 8;

const { values, positionals } = parseArgs({ options: { long: { type: 'boolean' } }, allowPositionals: true });
const [part = ''] = positionals;
const isLong = (path) => path.endsWith('.long.test.ts');
const belongs = (path) => (values.long ? isLong(path) : !isLong(path) && !APART.test(path));
const longestFirst = (a, b) => SLOW.test(b) - SLOW.test(a) || statSync(b).size - statSync(a).size;

const paths = readdirSync('test', { recursive: true })
  .map((name) => `test/${name.replaceAll(sep, '/')}`)
  .filter((path) => path.endsWith('.test.ts') && belongs(path) && path.includes(part))
  .sort(longestFirst);

// Real calls mostly wait, so more files than cores may run. Some long tests measure a call, and need room.
const cores = availableParallelism();
const jobs = Number(process.env.FARCAM_TEST_JOBS) || Math.min(values.long ? cores : cores + 1, MAX_JOBS);
const limitSeconds = (values.long ? 900 : 300) * PATIENCE;
process.exitCode = await runInParallel(paths, {
  jobs,
  limitSeconds,
  onlyComputes: (path) => COMPUTING.test(path),
});
