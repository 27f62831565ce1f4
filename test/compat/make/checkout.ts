// The build that makes the fixtures, and the folder that they go to.
import { cpSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { releaseIn } from '../releases.js';

export const [checkout, out] = process.argv.slice(2);
export const release = releaseIn(out);

/** What the build exports by that name, wherever its layout has put it. */
export async function exported(name) {
  const declaration = new RegExp(`^export (async )?(const|class|function) ${name}\\b`, 'm');
  const path = readdirSync(join(checkout, 'dist'), { recursive: true })
    .filter((file) => /^(config|setup|transport)\/.*\.js$/.test(file))
    .map((file) => join(checkout, 'dist', file))
    .find((file) => declaration.test(readFileSync(file, 'utf8')));
  if (!path) throw new Error(`The build in ${checkout} exports no ${name}.`);
  return (await import(path))[name];
}

/** Anything but text and bytes is written as JSON. */
export function keep(file, content) {
  const plain = typeof content === 'string' || Buffer.isBuffer(content);
  mkdirSync(dirname(release.path(file)), { recursive: true });
  writeFileSync(release.path(file), plain ? content : `${JSON.stringify(content, null, 2)}\n`);
}

export const keepCopy = (file, source) => cpSync(source, release.path(file), { recursive: true });
