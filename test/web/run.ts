// Usage: npm run test:browser [-- PART-OF-A-NAME]
import { parse } from 'uvu/parse';
import { runFiles } from '../support/run-files.js';

const { suites } = await parse('test/web', /\.test\.ts$/);
await runFiles(suites.filter(({ name }) => name.includes(process.argv[2] ?? '')));
