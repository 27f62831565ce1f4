// The fixtures of each release. A new folder under fixtures/ is tested as soon as it is there.
import { cpSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, temporaryFolder } from '../support/suite.js';

const FIXTURES = fileURLToPath(new URL('fixtures', import.meta.url));

export const readJson = (...path) => JSON.parse(readFileSync(join(...path), 'utf8'));

export const releaseIn = (folder) => ({
  path: (file) => join(folder, file),
  text: (file) => readFileSync(join(folder, file), 'utf8'),
  json: (file) => readJson(folder, file),
  /** A state folder as the release left it, which the test may change. */
  copyOfState() {
    const copy = temporaryFolder();
    cpSync(join(folder, 'state'), copy, { recursive: true });
    return copy;
  },
});

/** One suite for each release whose fixtures have the file `needed`. `define` gets `test` and those fixtures. */
export function describeReleases(name, needed, define) {
  for (const version of readdirSync(FIXTURES).filter((entry) => existsSync(join(FIXTURES, entry, needed))))
    describe(`${name} of ${version}`, (test) => define(test, releaseIn(join(FIXTURES, version))));
}
