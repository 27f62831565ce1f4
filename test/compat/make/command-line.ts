// The release's commands and flags, and the keys of what they print as JSON.
import { fileURLToPath } from 'node:url';
import { FARCAM, finished, runFarcam, start } from '../../support/processes.js';
import { shapeOf } from '../shape.js';
import { keep } from './checkout.js';

export async function make() {
  const script = fileURLToPath(new URL('print-commands.ts', import.meta.url));
  const { stdout } = await finished(start(process.execPath, [...process.execArgv, script, FARCAM]));
  keep('surface/commands.json', JSON.parse(stdout));
  const printed = {};
  for (const line of ['config --json', 'doctor --json'])
    printed[line] = shapeOf(JSON.parse((await runFarcam(line.split(' '))).stdout));
  keep('surface/printed.json', printed);
}
