/**
 * Compiles all the test files of a run at once, so that their processes load a few plain modules.
 *
 * Rejected: tsx in each process, where loading the simulator's modules takes over a second of processor time.
 */
import { mkdirSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { join, resolve, sep } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build } from 'esbuild';

/** Packages of many small files. The others stay where they are, since some find files beside themselves. */
const JOINED = /^(rxjs|zod)(\/|$)/;

const keepPlaces = {
  name: 'keep-places',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^[@a-z]/ }, ({ path }) =>
      JOINED.test(path) ? undefined : { path, external: true },
    );
    // The built program is tested as it is.
    onResolve({ filter: /\.\.\/dist\// }, ({ path, resolveDir }) => {
      const file = resolve(resolveDir, path);
      return file.startsWith(resolve('dist') + sep)
        ? { path: pathToFileURL(file).href, external: true }
        : undefined;
    });
    onLoad({ filter: /\.ts$/ }, ({ path }) => {
      const own = JSON.stringify(pathToFileURL(path).href);
      return { contents: readFileSync(path, 'utf8').replace(/import\.meta\.url/g, own), loader: 'ts' };
    });
  },
};

/** Resolves with a map from each of `paths` to its compiled file. They last as long as this process. */
export async function compileTests(paths) {
  // Inside the project, where Node finds its packages.
  mkdirSync('.cache', { recursive: true });
  const folder = mkdtempSync(resolve('.cache/tests-'));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  await build({
    entryPoints: paths.map((path, at) => ({ in: resolve(path), out: String(at) })),
    outdir: folder,
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20',
    alias: { rxjs: './node_modules/rxjs/dist/esm/index.js' },
    sourcemap: true,
    sourcesContent: false,
    plugins: [keepPlaces],
    logLevel: 'error',
  });
  return new Map(paths.map((path, at) => [path, join(folder, `${at}.js`)]));
}
