// Joins the command's modules into a few files. Loading 700 small ones takes far longer, and 12 MB more.
// The modules stay in dist/ too, for programs that import them.
import { readFileSync } from 'node:fs';
import { posix, relative, resolve, sep } from 'node:path';
import { build } from 'esbuild';

const OUT = 'dist/cli';
/** Plain JavaScript that every call needs. Other packages are loaded on demand, or find files beside themselves. */
const JOINED = ['@grpc/grpc-js', 'commander', 'protobufjs', 'rxjs', 'smol-toml', 'xstate', 'zod'];

/** A module finds its files from where it stood. Every joined file is in OUT itself, so one path serves them all. */
const keepOwnUrl = {
  name: 'keep-own-url',
  setup({ onLoad }) {
    onLoad({ filter: /\.js$/ }, ({ path }) => {
      if (!path.startsWith(resolve('dist') + sep)) return undefined;
      const own = JSON.stringify(relative(OUT, path).replaceAll(sep, posix.sep));
      const source = readFileSync(path, 'utf8');
      return { contents: source.replaceAll('import.meta.url', `new URL(${own}, import.meta.url).href`) };
    });
  },
};

export async function bundleCommand() {
  const { dependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
  await build({
    entryPoints: [`${OUT}/main.js`],
    outdir: OUT,
    allowOverwrite: true,
    chunkNames: 'joined-[name]-[hash]',
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20',
    // Node keeps the source in memory. Names stay, for stack traces and profiles.
    minifyWhitespace: true,
    lineLimit: 200,
    // A package's ES modules let what is unused be left out.
    conditions: ['module'],
    alias: { rxjs: './node_modules/rxjs/dist/esm/index.js' },
    external: [...Object.keys(dependencies).filter((name) => !JOINED.includes(name)), '@grpc/proto-loader'],
    // CommonJS packages ask for Node's own modules with `require`.
    banner: {
      js: "import { createRequire as requireAt } from 'node:module'; const require = requireAt(import.meta.url);",
    },
    plugins: [keepOwnUrl],
    logLevel: 'warning',
  });
}
