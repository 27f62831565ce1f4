import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe } from '../support/suite.js';
import { MANUAL_PATHS, PAGES, readPage } from './pages.js';

/** Folders that the docs name, and that Farcam or its tests make at run time. */
const MADE_AT_RUN_TIME = /^(pairing|grants|recordings|farcam-out|packages|\.cache)\//;

const CONTENTS = 'docs/README.md';

const anchorOf = ({ text }) =>
  text
    .toLowerCase()
    .replace(/[^\w -]/g, '')
    .replaceAll(' ', '-');

function leadsSomewhere(page, link) {
  const [file, anchor] = link.split('#');
  const target = file === '' ? page.path : join(dirname(page.path), file);
  if (!existsSync(target)) return false;
  return anchor === undefined || readPage(target).headings.map(anchorOf).includes(anchor);
}

/** A relative path that has a folder, or a bare name of a source file. */
const isSourcePath = (text) =>
  /^\.?[\w-]+\/[\w./@-]*$|^[\w.-]+\.(ts|js|proto)$/.test(text) && !MADE_AT_RUN_TIME.test(text);

describe('references in the docs', (test) => {
  test('every relative link leads to a file, and to a heading if it names one', () => {
    const links = PAGES.flatMap((page) => page.links.map((link) => ({ page, ...link })));
    assert.ok(links.length > 0);
    const broken = links.filter(({ page, text }) => !/^\w+:/.test(text) && !leadsSomewhere(page, text));
    assert.deepEqual(
      broken.map(({ where, text }) => `${where}: ${text}`),
      [],
    );
  });

  test('every source path exists', () => {
    const paths = PAGES.flatMap(({ spans }) => spans).filter(({ text }) => isSourcePath(text));
    assert.ok(paths.length > 0);
    assert.deepEqual(
      paths.filter(({ text }) => !existsSync(text)),
      [],
    );
  });

  test('the README links the table of contents, which links every other page', () => {
    const linksOf = (path) => readPage(path).links.map(({ text }) => join(dirname(path), text));
    assert.ok(linksOf('README.md').includes(CONTENTS));
    const linked = [CONTENTS, ...linksOf(CONTENTS)];
    assert.deepEqual(
      MANUAL_PATHS.filter((path) => !linked.includes(path)),
      [],
    );
  });
});
