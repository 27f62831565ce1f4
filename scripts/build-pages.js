// Makes each page one file, so that it needs no network and also works from a disk.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { buildSync } from 'esbuild';
import protobuf from 'protobufjs';
import { layOutCharts } from './lay-out-charts.js';

const FROM = 'inspector/pages';

function bundle(file, define) {
  const options = {
    entryPoints: [`${FROM}/${file}`],
    bundle: true,
    minify: true,
    format: 'esm',
    target: 'es2022',
  };
  return buildSync({ ...options, define, write: false }).outputFiles[0].text;
}

export async function buildPages() {
  const define = {
    CHARTS: JSON.stringify(await layOutCharts()),
    PROTO: JSON.stringify(protobuf.loadSync('transport/farcam.proto').toJSON()),
  };
  mkdirSync(`dist/${FROM}`, { recursive: true });
  for (const name of readdirSync(FROM).filter((each) => each.endsWith('.html'))) {
    const page = readFileSync(`${FROM}/${name}`, 'utf8')
      .replace(/<link rel="stylesheet" href="(.+?)" \/>/g, (_, file) => `<style>${bundle(file)}</style>`)
      .replace(
        /<script type="(.+?)" src="(.+?)"><\/script>/g,
        (_, type, file) => `<script type="${type}">${bundle(file, define)}</script>`,
      );
    writeFileSync(`dist/${FROM}/${name}`, page);
  }
}
