// Usage: npm test [-- PART-OF-A-PATH]. FARCAM_TEST_ONLY is a pattern for titles.
import { parse } from 'uvu/parse';
import { runFiles } from './support/run-files.js';

const { suites } = await parse('test', /\.test\.ts$/, { ignore: ['kernel', 'web'] });
await runFiles(suites.filter(({ name }) => name.includes(process.argv[2] ?? '')));
