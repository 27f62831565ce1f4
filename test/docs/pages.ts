// Reads the README and the docs: their code blocks, inline code, links and headings.
import { readdirSync, readFileSync } from 'node:fs';

const FENCED = /^( *)```(.*)\n([^]*?)^\1```$/gm;

const lineAt = (text, index) => text.slice(0, index).split('\n').length;

export function readPage(path, text = readFileSync(path, 'utf8')) {
  const blocks = [...text.matchAll(FENCED)].map(({ 1: indent, 2: language, 3: body, index }) => ({
    where: `${path}:${lineAt(text, index)}`,
    language,
    text: body.replace(new RegExp(`^${indent}`, 'gm'), ''),
  }));
  // Blocks become blank lines, so that line numbers stay true.
  const prose = text.replace(FENCED, (block) => block.replace(/.+/g, ''));
  const find = (pattern) =>
    [...prose.matchAll(pattern)].map(({ 1: found, index }) => ({
      where: `${path}:${lineAt(prose, index)}`,
      text: found.replace(/\s+/g, ' '),
    }));
  return {
    path,
    prose,
    blocks,
    spans: find(/`([^`]+)`/g),
    links: find(/\]\(([^)]+)\)/g),
    headings: find(/^#+ (.+)$/gm),
    /** Code that is indented, or in a fence that `blocks` does not know, and so would escape every check. */
    strayCode: find(/((?<=\n\n)(?: {4}|\t).*|```|~~~)/g),
  };
}

export const MANUAL_PATHS = readdirSync('docs', { recursive: true })
  .filter((name) => name.endsWith('.md'))
  .map((name) => `docs/${name}`);

export const PAGES = ['README.md', 'CHANGELOG.md', ...MANUAL_PATHS, 'test/kernel/lab/README.md'].map((path) =>
  readPage(path),
);

export const BLOCKS = PAGES.flatMap(({ blocks }) => blocks);
export const SHELL_BLOCKS = BLOCKS.filter(({ language }) => language === 'sh');

/** What a block's first line says that it needs. Every shell block without such a line is run. */
export const needsOf = ({ text }) => /^# Needs (.*)/.exec(text)?.[1];
