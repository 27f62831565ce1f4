import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterTest } from '../../support/suite.js';
import { options } from './options.js';

/** Writes what `read` returns when the run ends, however it ends, if logs are to be kept. */
export function keepLog(name, read) {
  if (!options.logs) return;
  mkdirSync(options.logs, { recursive: true });
  afterTest(() => writeFileSync(join(options.logs, name.replace(/[^\w.]+/g, '-')), read()));
}
