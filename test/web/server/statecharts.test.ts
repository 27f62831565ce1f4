import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { machinesPage } from '../../../web/server/routes/statecharts.js';
import { describe } from '../../support/suite.js';

describe('the statecharts', (test) => {
  test("the manual's diagrams are those of the machines", () => {
    assert.ok(readFileSync('docs/internals/machines.md', 'utf8') === machinesPage(), 'Run "npm run docs".');
  });
});
