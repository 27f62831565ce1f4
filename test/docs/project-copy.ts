// A copy of the built project, for commands that write into the folder that they run in.
import { cpSync, mkdirSync, readdirSync, symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { temporaryFolder } from '../support/suite.js';

const LEFT_OUT = ['.git', '.cache', 'node_modules', 'farcam-out', 'kernel-lab-out', 'dist'];

export function copyOfProject() {
  const copy = temporaryFolder();
  for (const name of readdirSync('.').filter((name) => !LEFT_OUT.includes(name)))
    cpSync(name, join(copy, name), { recursive: true });

  // Each package is linked by itself, so that npm could remove only the links.
  mkdirSync(join(copy, 'node_modules'));
  for (const name of readdirSync('node_modules').filter((name) => name !== '.package-lock.json'))
    symlinkSync(resolve('node_modules', name), join(copy, 'node_modules', name));

  // These come last and so are newest, which tells scripts/setup.js that there is nothing to fetch or build.
  for (const name of ['node_modules/.package-lock.json', 'dist'])
    cpSync(name, join(copy, name), { recursive: true });
  return copy;
}
