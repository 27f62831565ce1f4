// Usage: npm run test:browser [-- PART-OF-A-NAME]
import { readdirSync } from 'node:fs';
import { installChromium } from '../support/browsers/chromium.js';
import { runInParallel } from '../support/run-in-parallel.js';
import { PATIENCE } from '../support/suite.js';

const paths = readdirSync('test/web')
  .filter((name) => /(?<!\.long)\.test\.ts$/.test(name) && name.includes(process.argv[2] ?? ''))
  .map((name) => `test/web/${name}`);
installChromium();
// Some of them measure a call, and a browser takes most of two cores.
const jobs = Number(process.env.FARCAM_TEST_JOBS) || 1;
process.exitCode = await runInParallel(paths, { jobs, limitSeconds: 600 * PATIENCE });
