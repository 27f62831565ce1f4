// Makes each page one file, so that it needs no network and also works from a disk.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { layOutCharts } from './lay-out-charts.js';

const FOLDERS = ['web/call', 'web/inspector', 'web/probes', 'web/relays'];
const OUT = 'dist/web/pages';

function bundle(file, define) {
  const options = {
    entryPoints: [file],
    bundle: true,
    minify: true,
    format: 'esm',
    target: 'es2022',
  };
  return buildSync({ ...options, define, write: false }).outputFiles[0].text;
}

export async function buildPages() {
  // protobufjs's `long` tries to compile WebAssembly, which the pages' policy forbids and Firefox reports as an error.
  const define = { CHARTS: JSON.stringify(await layOutCharts()), WebAssembly: 'undefined' };
  mkdirSync(OUT, { recursive: true });
  for (const folder of FOLDERS) {
    for (const name of readdirSync(folder).filter((each) => each.endsWith('.html'))) {
      const page = readFileSync(join(folder, name), 'utf8')
        .replace(
          /<link rel="stylesheet" href="(.+?)" \/>/g,
          (_, file) => `<style>${bundle(`./${join(folder, file)}`)}</style>`,
        )
        .replace(
          /<script type="(.+?)" src="(.+?)"><\/script>/g,
          (_, type, file) => `<script type="${type}">${bundle(`./${join(folder, file)}`, define)}</script>`,
        );
      writeFileSync(join(OUT, name), page);
    }
  }
}
