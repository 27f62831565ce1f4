import { run } from 'uvu/run';

/** Runs the test files and exits. The closing line is for CI, which does not read uvu's own. */
export async function runFiles(files) {
  await run(files);
  // uvu would start by itself if it were loaded any earlier.
  const { tally } = await import('./suite.js');
  console.log(`${tally.passed} passed, ${tally.failed} failed`);
  process.exit(tally.failed > 0 || tally.passed === 0 ? 1 : 0);
}
