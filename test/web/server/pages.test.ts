import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { makePage } from '../../../dist/web/server/http/pages.js';
import { runTimeDependencies } from '../../../packaging/dependencies.js';
import { describe } from '../../support/suite.js';

/** The package of an import that is not only of types. */
const IMPORT = /^import (?!type )[^;]*?'((?:@[\w-]+\/)?[\w-]+)[\w./-]*';/gm;

describe('the built pages', (test) => {
  test('none is allowed to compile code', () => {
    const names = readdirSync('dist/web/pages').map((file) => file.replace('.html', ''));
    assert.ok(names.includes('call'));
    for (const name of names) {
      const policy = makePage(name, new Set()).headers['content-security-policy'];
      assert.match(policy, /script-src 'sha256-[^' ]+' blob:;/, name);
    }
  });

  test("each library in them is among those whose licences the package's notices hold", () => {
    const lock = JSON.parse(readFileSync('package-lock.json', 'utf8'));
    const noticed = runTimeDependencies(lock, 'x64').map(({ name }) => name);
    const imported = readdirSync('web', { recursive: true })
      .filter((file) => file.endsWith('.ts'))
      .flatMap((file) => [...readFileSync(`web/${file}`, 'utf8').matchAll(IMPORT)].map(([, name]) => name));
    assert.ok(imported.includes('lit-html'));
    assert.deepEqual(
      imported.filter((name) => !noticed.includes(name)),
      [],
    );
  });
});
