// Started by ./run, which see.
import { existsSync } from 'node:fs';

const [checkout, out, ...chosen] = process.argv.slice(2);
if (existsSync(out)) throw new Error(`${out} exists, and the fixtures of a release never change.`);

// The tests' helpers start the build of the folder that they are loaded in.
process.chdir(checkout);
const { cleanUp } = await import('../../support/suite.js');
const STEPS = [
  'settings',
  'command-line',
  'proto',
  'pairing',
  'choice',
  'calibration',
  'stores',
  'setup',
  'browser-keys',
  'browser',
  'live',
  'probe',
];
for (const step of chosen.length > 0 ? chosen : STEPS) {
  console.log(step);
  await (await import(`./${step}.js`)).make().finally(cleanUp);
}
process.exit();
