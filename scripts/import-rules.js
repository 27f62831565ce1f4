/**
 * Three ESLint rules: which folder may import which, which room of a folder may import which, and no circles.
 *
 * Rejected: eslint-plugin-import, whose rule against circles passes over imports of types.
 */
import { existsSync, readFileSync, statSync } from 'node:fs';
import { dirname, relative, resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import ts from 'typescript';

const ROOT = resolve(dirname(fileURLToPath(import.meta.url)), '..');

const fromRoot = (path) => relative(ROOT, path).replaceAll(sep, '/');
const targetOf = (file, specifier) => resolve(dirname(file), specifier.replace(/\.js$/, '.ts'));

/** Calls `check` for each relative import of any kind, with the file that it names. */
function eachImport(context, check) {
  const visit = (node) => {
    const specifier = node.source?.value ?? node.argument?.literal?.value;
    if (typeof specifier === 'string' && specifier.startsWith('.'))
      check(node, targetOf(context.filename, specifier));
  };
  const kinds = [
    'ImportDeclaration',
    'ImportExpression',
    'ExportNamedDeclaration',
    'ExportAllDeclaration',
    'TSImportType',
  ];
  return Object.fromEntries(kinds.map((kind) => [kind, visit]));
}

/** Its option maps each layer to those that it may import. A file belongs to the deepest layer that holds it. */
const directions = {
  meta: { schema: [{ type: 'object' }] },
  create(context) {
    const [mayImport] = context.options;
    const layers = Object.keys(mayImport).sort((a, b) => b.length - a.length);
    const layerOf = (path) => layers.find((layer) => fromRoot(path).startsWith(`${layer}/`));
    const own = layerOf(context.filename);
    if (!own) {
      const message = `Put this file in one of ${Object.keys(mayImport).join(', ')}.`;
      return { Program: (node) => context.report({ node, message }) };
    }
    return eachImport(context, (node, target) => {
      if ([own, ...mayImport[own]].includes(layerOf(target))) return;
      context.report({ node, message: `${own}/ may import only ${mayImport[own].join(', ') || 'itself'}.` });
    });
  },
};

/** Its option maps each folder to its rooms, and each room to the others that it may import. Files on top serve all. */
const rooms = {
  meta: { schema: [{ type: 'object' }] },
  create(context) {
    const [houses] = context.options;
    const roomOf = (path, house) => new RegExp(`^${house}/([^/]+)/`).exec(fromRoot(path))?.[1];
    return eachImport(context, (node, target) => {
      for (const [house, mayImport] of Object.entries(houses)) {
        const own = roomOf(context.filename, house);
        const other = roomOf(target, house);
        const allowed = mayImport[own] ?? [];
        if (!own || !other || other === own || allowed.includes(other)) continue;
        const message = `Of the other rooms of ${house}/, ${own}/ may import ${allowed.join(', ') || 'none'}.`;
        context.report({ node, message });
      }
    });
  },
};

const known = new Map();

function importsOf(file) {
  if (!existsSync(file)) return [];
  const { mtimeMs } = statSync(file);
  if (known.get(file)?.mtimeMs !== mtimeMs) {
    const { importedFiles } = ts.preProcessFile(readFileSync(file, 'utf8'));
    const specifiers = importedFiles.map(({ fileName }) => fileName).filter((name) => name.startsWith('.'));
    known.set(file, { mtimeMs, files: specifiers.map((specifier) => targetOf(file, specifier)) });
  }
  return known.get(file).files;
}

/** The files through which `from` imports `to`, if it does. */
function chain(from, to, seen) {
  if (from === to) return [to];
  if (seen.has(from)) return undefined;
  seen.add(from);
  for (const next of importsOf(from)) {
    const rest = chain(next, to, seen);
    if (rest) return [from, ...rest];
  }
  return undefined;
}

const noCircles = {
  create: (context) =>
    eachImport(context, (node, target) => {
      const circle = chain(target, context.filename, new Set());
      if (circle)
        context.report({ node, message: `This closes a circle: ${circle.map(fromRoot).join(' → ')}.` });
    }),
};

export const importRules = { rules: { directions, rooms, 'no-circles': noCircles } };
