import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { brotliDecompressSync } from 'node:zlib';
import { analyze } from '../../analyzer/analyze.js';
import { writeReports } from '../../analyzer/output/report-files.js';
import { near } from '../support/checks.js';
import { temporaryFolder } from '../support/suite.js';
import { describeReleases, readJson } from './releases.js';
import { assertKeeps, assertSameKeys } from './shape.js';

/** The analyzer may get better, but not by more than this on a clean recording. */
const TOLERANCE_MS = 2;

const rowsOf = (csv) =>
  csv
    .trim()
    .split('\n')
    .map((line) => line.split(','));

describeReleases('The recording', 'recording', (test, release) => {
  const released = release.json('report/report.json');
  const today = test.sharing(async () => {
    const folder = temporaryFolder();
    const path = join(folder, 'call.mkv');
    writeFileSync(path, brotliDecompressSync(readFileSync(release.path('recording/call.mkv.br'))));
    await writeReports(folder, await analyze(path));
    return { report: readJson(folder, 'report.json'), csv: readFileSync(join(folder, 'events.csv'), 'utf8') };
  });

  test('every flash and tone is found where the release found it, with the same verdict', () => {
    assert.equal(today.report.verdict.status, released.verdict.status);
    assertKeeps(today.report.signature_coverage, released.signature_coverage, 'the events');
    for (const key of ['video_onsets_s', 'audio_onsets_s']) {
      assert.equal(today.report[key].length, released[key].length, key);
      for (const [at, seconds] of released[key].entries())
        near(today.report[key][at], seconds, TOLERANCE_MS / 1000, key);
    }
    near(today.report.median_skew_ms, released.median_skew_ms, TOLERANCE_MS, 'the skew');
  });

  test('report.json has its schema and every key', () => {
    assert.equal(today.report.schema, released.schema);
    assertSameKeys(today.report, released, 'report.json');
  });

  test('events.csv has every row, and every column in its place', () => {
    const [columns, ...before] = rowsOf(release.text('report/events.csv'));
    const [heading, ...now] = rowsOf(today.csv);
    assert.deepEqual(heading.slice(0, columns.length), columns);
    assert.equal(now.length, before.length);
    for (const [row, values] of before.entries()) {
      for (const [at, column] of columns.entries()) {
        const tolerance = column.endsWith('_ms')
          ? TOLERANCE_MS
          : column.endsWith('_s')
            ? TOLERANCE_MS / 1000
            : 0.1;
        near(Number(now[row][at]), Number(values[at]), tolerance, `${column} in row ${row + 1}`);
      }
    }
  });
});
