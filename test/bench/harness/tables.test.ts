import assert from 'node:assert/strict';
import { describe } from '../../support/suite.js';
import { withTables } from './manual.js';
import { spread, summarise } from './tables.js';
import { atLeast, atMost } from './targets.js';

const runsOf = (delays) =>
  delays.map((delay) => ({
    home: { delay, frames: 100, targets: { delay: atMost(100), frames: atLeast(97) } },
  }));

describe("a benchmark's tables", (test) => {
  test('a cell has the median and the range, and a run without a figure counts as the worst', () => {
    assert.equal(spread([120.4, 80.26, 99]), '99 (80.3–120)');
    assert.equal(spread(['0.90', '1.10', '0.95']), '0.95 (0.90–1.10)');
    assert.equal(spread([5, NaN, NaN]), 'none (5–none)');
    assert.equal(spread(['turn', 'direct', 'turn']), 'turn, direct');
  });

  test('only a figure whose median misses its target is marked, and one that is absent misses', () => {
    const homeOf = (delays) => summarise('A call', { runs: runsOf(delays) }).cells.home;
    assert.deepEqual(homeOf([90, 95, 150]), { delay: '95 (90–150)', frames: '100' });
    assert.deepEqual(homeOf([90, 101, 150]), { delay: '101 (90–150) ✗', frames: '100' });
    assert.deepEqual(homeOf([undefined]), { delay: 'none ✗', frames: '100' });
  });

  test('the manual gets them once, between their own markers', () => {
    const page =
      'Before.\n<!-- bench a -->\nOld.\n<!-- /bench a -->\n<!-- bench ab -->\nKept.\n<!-- /bench ab -->\n';
    const run = { computer: 'a laptop', seeds: [1, 2, 3], variables: { BENCH_SEEDS: '1,2,3' } };
    const write = (text, name) =>
      withTables(text, name, [summarise('A call', { runs: runsOf([90, 101, 150]) })], run);
    const written = write(page, 'a');
    assert.match(
      written,
      /^Before\.[^]*\| home \| 101 \(90–150\) ✗ \| 100 \|[^]*delay: at most 100[^]*Kept\./,
    );
    assert.match(written, /`BENCH_SEEDS=1,2,3 npm run bench -- a` on a laptop/);
    assert.doesNotMatch(written, /Old/);
    assert.equal(write(written, 'a'), written);
    assert.throws(() => write(page, 'b'), /has no place/);
  });
});
