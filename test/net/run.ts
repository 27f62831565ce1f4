// Usage: npm run test:net [-- PART-OF-A-NAME]. It needs root.
import { readdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { runInParallel } from '../support/run-in-parallel.js';
import { PATIENCE } from '../support/suite.js';
import { prepareTools } from './lab/tools.js';

if (process.getuid?.() !== 0) {
  console.error('These tests make network namespaces, which needs root.');
  process.exit(1);
}
// Once and beforehand, since two installations cannot run side by side.
await prepareTools();

const paths = readdirSync('test/net')
  .filter((name) => name.endsWith('.test.ts') && name.includes(process.argv[2] ?? ''))
  .map((name) => `test/net/${name}`);
// A meeting takes most of a core.
const jobs = Number(process.env.FARCAM_TEST_JOBS) || availableParallelism();
process.exitCode = await runInParallel(paths, { jobs, limitSeconds: 300 * PATIENCE });
