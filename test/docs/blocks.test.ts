import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Script } from 'node:vm';
import { loadSettings } from '../../dist/config/settings/load-settings.js';
import { SETTINGS } from '../../dist/config/settings/settings.js';
import { describe, temporaryFolder } from '../support/suite.js';
import { BLOCKS, needsOf, PAGES, SHELL_BLOCKS } from './pages.js';

/** The only reasons for which a shell block is not run. */
const EXCUSES = /\b(root|webcam|Raspberry Pi|USB device controller|second computer|a host)\b/;

function loadAsSettings(text) {
  const config = join(temporaryFolder(), 'settings.toml');
  writeFileSync(config, text);
  loadSettings(Object.keys(SETTINGS), { config }, {});
}

function checkShellSyntax(text) {
  const { status, stderr } = spawnSync('bash', ['-n'], { input: text, encoding: 'utf8' });
  assert.equal(status, 0, stderr);
}

/** For each language that a block may have, a check that throws. Diagrams and output have nothing to check. */
const CHECKS = {
  sh: checkShellSyntax,
  toml: loadAsSettings,
  json: (text) => JSON.parse(text),
  js: (text) => new Script(text),
  mermaid: () => {},
  text: () => {},
};

describe("the docs' code blocks", (test) => {
  test('each is fenced, and names a language that is checked', () => {
    assert.deepEqual(
      PAGES.flatMap(({ strayCode }) => strayCode),
      [],
    );
    assert.deepEqual(
      BLOCKS.filter(({ language }) => !Object.hasOwn(CHECKS, language)),
      [],
    );
  });

  test('shell has valid syntax, and TOML loads as settings', () => {
    assert.ok(BLOCKS.some(({ language }) => language === 'toml'));
    for (const { where, language, text } of BLOCKS)
      assert.doesNotThrow(() => CHECKS[language]?.(text), where);
  });

  test('a shell block is excused from running only for hardware, root or a second computer', () => {
    const excused = SHELL_BLOCKS.filter(needsOf);
    assert.ok(excused.length < SHELL_BLOCKS.length);
    assert.deepEqual(
      excused.filter((block) => !EXCUSES.test(needsOf(block))),
      [],
    );
  });
});
