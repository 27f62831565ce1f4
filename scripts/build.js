// Generates the protocol's code, compiles, and records which revision was built.
import { execFileSync, spawnSync } from 'node:child_process';
import { chmodSync, copyFileSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { buildPages } from './build-pages.js';
import { bundleCommand } from './bundle-command.js';
import { generateProtobuf } from './generate-protobuf.js';

process.chdir(join(dirname(fileURLToPath(import.meta.url)), '..'));

function runNode(script, ...args) {
  const { status } = spawnSync(process.execPath, [script, ...args], { stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(1);
}

function revision() {
  try {
    const args = ['describe', '--always', '--dirty', '--abbrev=12', '--exclude=*'];
    return execFileSync('git', args, { encoding: 'utf8', stdio: ['ignore', 'pipe', 'ignore'] }).trim();
  } catch {
    return 'unknown';
  }
}

rmSync('dist', { recursive: true, force: true });
await generateProtobuf(runNode);
runNode('node_modules/typescript/bin/tsc');
await buildPages();
await bundleCommand();
// For other programs that speak the protocol.
copyFileSync('transport/farcam.proto', 'dist/transport/farcam.proto');
for (const name of ['xkb.json', 'recorded.json', 'NOTICE'])
  copyFileSync(`config/layouts/${name}`, `dist/config/layouts/${name}`);
chmodSync('dist/cli/main.js', 0o755);
const { version } = JSON.parse(readFileSync('package.json', 'utf8'));
writeFileSync('dist/build.json', JSON.stringify({ version, revision: revision() }));
