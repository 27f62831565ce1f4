// Loads a build's main file, and prints its commands in place of running one.
import { writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { commandTree } from '../command-tree.js';

const main = process.argv[2];
const { Command } = createRequire(main)('commander');
Command.prototype.parseAsync = async function () {
  writeFileSync(process.stdout.fd, JSON.stringify(commandTree(this)));
};
await import(main);
