// Servers from Debian's packages, unpacked into .cache. Installing one would start it on this computer's own addresses.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';

const CACHE = resolve('.cache/unpacked');

/** A program's package, and where it is in there. */
const PROGRAMS = {
  caddy: ['caddy', 'usr/bin/caddy'],
  nginx: ['nginx', 'usr/sbin/nginx'],
  turnserver: ['coturn', 'usr/bin/turnserver'],
};

/** Needs no root: the package lists and the packages stay in `folder`. */
function aptIn(folder) {
  mkdirSync(join(folder, 'lists/partial'), { recursive: true });
  const options = [
    `Dir::State::Lists=${folder}/lists`,
    `Dir::Cache=${folder}`,
    'Debug::NoLocking=1',
    'APT::Sandbox::User=root',
  ];
  return (...args) =>
    execFileSync('apt-get', ['-qq', ...options.flatMap((option) => ['-o', option]), ...args], {
      cwd: folder,
      encoding: 'utf8',
      stdio: 'pipe',
    });
}

/** Unpacks a package into `tree`, with the libraries that it needs and this computer lacks. */
function unpack(name, folder, tree) {
  const apt = aptIn(folder);
  apt('update');
  const plan = apt('--simulate', '--no-install-recommends', 'install', name);
  // A second C library would not fit this computer's loader.
  const libraries = [...plan.matchAll(/^Inst (lib(?!c6)\S+) \(/gm)].map(([, library]) => library);
  apt('download', name, ...libraries);
  for (const file of readdirSync(folder).filter((each) => each.endsWith('.deb')))
    execFileSync('dpkg-deb', ['--extract', join(folder, file), tree]);
}

/** A script that becomes the program, with the unpacked libraries in reach. */
const launcher = (path) => `#!/bin/sh
tree=$(dirname "$0")
for folder in "$tree"/usr/lib/*-linux-* "$tree"/lib/*-linux-*; do
  LD_LIBRARY_PATH=$folder\${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}
done
export LD_LIBRARY_PATH
exec "$tree/${path}" "$@"
`;

const onPath = (program) =>
  spawnSync('sh', ['-c', `command -v ${program}`], { encoding: 'utf8' }).stdout.trim();

/** The command of a real `caddy`, `nginx` or `turnserver`, fetched once if this computer has none. */
export function unpacked(program) {
  const [name, path] = PROGRAMS[program];
  const command = join(CACHE, name, 'run');
  const found = existsSync(command) ? command : onPath(program);
  if (found) return found;
  if (!onPath('apt-get')) throw new Error(`This test needs ${name}. Put ${program} on the PATH.`);
  console.log(`\nFetching the ${name} package with apt-get, into .cache.`);
  // Test files run side by side, so each process fetches into a folder of its own, and the first to finish wins.
  mkdirSync(CACHE, { recursive: true });
  const folder = mkdtempSync(join(CACHE, 'download-'));
  try {
    const tree = join(folder, 'tree');
    unpack(name, folder, tree);
    writeFileSync(join(tree, 'run'), launcher(path), { mode: 0o755 });
    renameSync(tree, join(CACHE, name));
  } catch (error) {
    if (!existsSync(command)) throw error;
  } finally {
    rmSync(folder, { recursive: true });
  }
  return command;
}
