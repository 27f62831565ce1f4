// Lays out the files that a package installs.
import { readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { createProgram } from '../dist/cli/program.js';
import { NODE_VERSION } from './architectures.js';
import { commandTree } from './command-tree.js';
import { bashCompletion, fishCompletion, zshCompletion } from './completion.js';
import { runTimeDependencies } from './dependencies.js';
import { download } from './download.js';
import { copy, copyFolder, EXECUTABLE, filesIn, write, writeCompressed } from './files.js';
import { manPage } from './man-page.js';
import { copyright, thirdPartyNotices } from './notices.js';
import { isLicence, neverRuns } from './prune.js';

const DEPLOY = 'config/deploy';

const unitFiles = () => filesIn(DEPLOY).filter((path) => /\.(service|target)$/.test(path));

export const unitNames = () => unitFiles().map((path) => basename(path));

function addFarcam(root) {
  const home = join(root, 'usr/lib/farcam');
  copy('packaging/debian/farcam', join(root, 'usr/bin/farcam'), EXECUTABLE);
  copyFolder('dist', join(home, 'dist'));
  copyFolder(DEPLOY, join(home, DEPLOY));
  const { name, version, type } = JSON.parse(readFileSync('package.json', 'utf8'));
  write(join(home, 'package.json'), JSON.stringify({ name, version, type }));
  for (const unit of unitFiles())
    copy(join(DEPLOY, unit), join(root, 'usr/lib/systemd/system', basename(unit)));
  copyFolder(DEPLOY, join(root, 'usr/lib/udev/rules.d'), (path) => path.endsWith('.rules'));
}

/** Adds Node and the npm packages. Returns them all, each with the `folder` that it was unpacked in. */
function addThirdParties(root, { name, cpu, nodeIntegrity }) {
  const home = join(root, 'usr/lib/farcam');
  const node = { name: `node-linux-${cpu}`, version: NODE_VERSION, integrity: nodeIntegrity, license: 'MIT' };
  const dependencies = runTimeDependencies(JSON.parse(readFileSync('package-lock.json', 'utf8')), cpu);
  const folderOf = download(name, [node, ...dependencies]);
  copy(join(folderOf(node), 'bin/node'), join(home, 'bin/node'), EXECUTABLE);
  for (const each of dependencies)
    copyFolder(
      folderOf(each),
      join(home, each.path),
      (path) => !isLicence(path) && !neverRuns(each.name, path),
    );
  return [node, ...dependencies].map((each) => ({ ...each, folder: folderOf(each) }));
}

function addHelp(root, release) {
  const share = join(root, 'usr/share');
  const commands = commandTree(createProgram());
  writeCompressed(join(share, 'man/man1/farcam.1'), manPage(commands, release));
  write(join(share, 'bash-completion/completions/farcam'), bashCompletion(commands));
  write(join(share, 'zsh/vendor-completions/_farcam'), zshCompletion(commands));
  write(join(share, 'fish/vendor_completions.d/farcam.fish'), fishCompletion(commands));
}

export function addContents(root, release) {
  addFarcam(root);
  addHelp(root, release);
  const thirdParties = addThirdParties(root, release.architecture);
  const doc = join(root, 'usr/share/doc/farcam');
  write(join(doc, 'copyright'), copyright(thirdParties));
  writeCompressed(join(doc, 'third-party-notices'), thirdPartyNotices(thirdParties));
}
