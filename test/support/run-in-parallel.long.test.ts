import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { finished, start } from './processes.js';
import { describe, temporaryFolder, until } from './suite.js';

const importOf = (names, file) => `import { ${names} } from '${resolve('test/support', file)}';`;

/** Runs one test file for each of `bodies`. Each has a test with that body, and a process that it never ends. */
function startRunner(bodies, limitSeconds = 120, options = 'jobs: 2') {
  const folder = temporaryFolder();
  const paths = bodies.map((body, at) => {
    const path = join(folder, `${at}.test.mjs`);
    const lines = [
      "import { spawn } from 'node:child_process';",
      "import { writeFileSync } from 'node:fs';",
      importOf('describe', 'suite.ts'),
      "const left = spawn('sleep', ['600']);",
      `writeFileSync('${path}.pid', String(left.pid));`,
      `describe('a file', (test) => test('a test', async () => { ${body} }));`,
    ];
    writeFileSync(path, lines.join('\n'));
    return path;
  });
  const main = join(folder, 'main.mjs');
  const run = `runInParallel(${JSON.stringify(paths)}, { ${options}, limitSeconds: ${limitSeconds} })`;
  writeFileSync(main, `${importOf('runInParallel', 'run-in-parallel.ts')}\nprocess.exitCode = await ${run};`);
  const env = { ...process.env, FARCAM_TEST_ONLY: '' };
  const runner = start(process.execPath, ['--import', 'tsx', main], { env });
  const pidIn = (path) => existsSync(`${path}.pid`) && readFileSync(`${path}.pid`, 'utf8');
  const pids = () => until('the processes', () => paths.every(pidIn) && paths.map(pidIn));
  return { runner, pids };
}

/** A zombie has ended, though nobody has collected it yet. */
const hasEnded = (pid) => /^\s*(Z|$)/.test(spawnSync('ps', ['-o', 'stat=', '-p', pid]).stdout);
const allEnd = (pids) => until('the processes to end', () => pids.every(hasEnded));
const countsIn = ({ stdout }) => stdout.match(/\d+ passed, \d+ failed/g);

describe('the test runner', (test) => {
  test('it adds up passes, failures and crashes in one line, and ends what the files left running', async () => {
    const { runner, pids } = startRunner([
      "console.log('7 passed, 7 failed');",
      "throw new Error('Wrong.');",
      "process.kill(process.pid, 'SIGKILL');",
      'process.exit(0);',
    ]);
    await finished(runner);
    assert.deepEqual([runner.code, countsIn(runner)], [1, ['1 passed, 3 failed']]);
    assert.match(runner.stdout, /Wrong\./);
    assert.match(runner.stdout, /2\.test\.mjs crashed with SIGKILL/);
    await allEnd(await pids());
  });

  test('files that only compute share a process until one fails or crashes, and each is counted once', async () => {
    const note = "console.log('In', process.pid);";
    const bodies = [note, `${note} throw new Error('Wrong.');`, `${note} process.exit(0);`, note, note];
    const { runner, pids } = startRunner(bodies, 120, 'jobs: 1, onlyComputes: () => true');
    await finished(runner);
    assert.deepEqual([runner.code, countsIn(runner)], [1, ['3 passed, 2 failed']]);
    const places = runner.stdout.match(/In \d+/g);
    assert.deepEqual(
      places.map((place) => places.indexOf(place)),
      [0, 0, 2, 3, 3],
    );
    await allEnd(await pids());
  });

  test('it exits with 0 when every file passes', async () => {
    const runner = await finished(startRunner(['', '']).runner);
    assert.deepEqual([runner.code, countsIn(runner)], [0, ['2 passed, 0 failed']]);
  });

  test('it counts a file that hangs as a failure', async () => {
    const runner = await finished(startRunner(['for (;;);'], 2).runner);
    assert.deepEqual([runner.code, countsIn(runner)], [1, ['0 passed, 1 failed']]);
    assert.match(runner.stdout, /hung, and was killed/);
  });

  for (const signal of ['SIGINT', 'SIGKILL']) {
    test(`it leaves no process behind when ${signal} ends it`, async () => {
      const { runner, pids } = startRunner(['await new Promise(() => {});']);
      const left = await pids();
      assert.equal(left.some(hasEnded), false);
      await runner.stop(signal);
      await allEnd(left);
    });
  }
});
