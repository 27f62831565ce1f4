// Usage: npm run test:browser [-- PART-OF-A-NAME]
import { parse } from 'uvu/parse';
import { runFiles } from '../support/run-files.js';

const { suites } = await parse('test/web', /(?<!\.long)\.test\.ts$/, { ignore: ['server'] });
await runFiles(suites.filter(({ name }) => name.includes(process.argv[2] ?? '')));
