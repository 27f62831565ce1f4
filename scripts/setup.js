// Installs and builds whatever is missing or out of date, so that a fresh clone needs only Node.js.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';

const modifiedMs = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

function run(command, args) {
  // On Windows npm is a batch file, which only a shell can start.
  const shell = command === 'npm' && process.platform === 'win32';
  if (spawnSync(command, args, { stdio: ['ignore', 2, 2], shell }).status !== 0) process.exit(1);
}

function sources() {
  const { include } = JSON.parse(readFileSync('tsconfig.json', 'utf8'));
  return [...include, 'web', 'scripts'].flatMap((folder) =>
    readdirSync(folder, { recursive: true }).map((file) => join(folder, file)),
  );
}

if (
  modifiedMs('node_modules/.package-lock.json') < modifiedMs('package-lock.json') ||
  !existsSync('node_modules/typescript')
) {
  console.error('Fetching the npm packages named in package-lock.json.');
  // Every native part comes prebuilt inside its package, so no install script needs to run.
  run('npm', ['ci', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund']);
}

const builtMs = modifiedMs('dist/build.json');
if (['package.json', 'tsconfig.json', ...sources()].some((path) => modifiedMs(path) > builtMs)) {
  console.error('Building.');
  run(process.execPath, ['scripts/build.js']);
}
