/**
 * Runs test files side by side, each in a process group of its own, so that a crash costs one file
 * and whatever a file leaves running can be ended. Files that only compute follow each other in one process,
 * since V8 takes about two seconds to optimise the simulator anew.
 *
 * Rejected: worker threads, which share the signals, the environment and each crash of native code.
 */
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { compileTests } from './compile-tests.js';

const CHILD = fileURLToPath(new URL('run-file.ts', import.meta.url));
/** The simulator makes much short-lived garbage, which a large young generation collects with less work. */
const V8_FLAGS = ['--min-semi-space-size=32', '--no-parallel-scavenge'];
/** How long a process that has left the group may hold the file's output open. */
const OUTPUT_MS = 2000;
const UVU_SUMMARY = /\n {2}Total: .*\n.*Passed: .*\n {2}Skipped: .*\n {2}Duration: .*\n\n/;

const running = new Set();

function killGroup(child) {
  try {
    process.kill(-child.pid, 'SIGKILL');
  } catch {
    // The group is empty already, or the system has no groups.
    child.kill('SIGKILL');
  }
}

class TestProcess {
  ended = false;
  private output = '';
  private child;
  private exited;
  private closed;

  constructor(private compiled) {
    this.child = fork(compiled.get(CHILD), {
      execArgv: ['--enable-source-maps', ...V8_FLAGS],
      detached: true,
      stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
    });
    running.add(this.child);
    for (const stream of [this.child.stdout, this.child.stderr])
      stream.setEncoding('utf8').on('data', (text) => (this.output += text));
    this.closed = once(this.child, 'close');
    this.exited = once(this.child, 'exit').finally(() => (this.ended = true));
  }

  /**
   * Resolves with the counts and the output. A file that never reports its counts is one failure. The process ends
   * with the file, unless it `stays` and the file passed.
   */
  async run(path, limitSeconds, stays) {
    const { child } = this;
    let hung = false;
    const timer = setTimeout(() => {
      hung = true;
      killGroup(child);
    }, limitSeconds * 1000);
    child.send(this.compiled.get(path), () => {});
    const [counts] = await Promise.race([once(child, 'message'), this.exited.then(() => [])]);
    clearTimeout(timer);
    // Its output was written before its counts, so one turn of the event loop reads the rest.
    await (stays && counts?.failed === 0 ? nextTurn() : this.end());
    const { output } = this;
    this.output = '';
    if (counts) return { ...counts, output };
    const [code, signal] = await this.exited;
    const fate = hung ? `hung, and was killed after ${limitSeconds} s` : `crashed with ${signal ?? code}`;
    return { passed: 0, failed: 1, output: `${output}\n${path} ${fate}.\n` };
  }

  async end() {
    if (!running.delete(this.child)) return;
    killGroup(this.child);
    await this.exited;
    await Promise.race([this.closed, sleep(OUTPUT_MS, undefined, { ref: false })]);
  }
}

/** CI reads any line of the shape "N passed, N failed", so only the closing line may have it. */
const withoutCounts = (output) =>
  output.replace(UVU_SUMMARY, '').replace(/(\d+ passed), (\d+ failed)/g, '$1 and $2');

/**
 * Starts `paths` in their order, `jobs` at a time, and prints each file's output whole. Returns the exit code.
 * One job begins with the files that `onlyComputes` picks, which use the processor while the others wait.
 */
export async function runInParallel(paths, { jobs, limitSeconds, onlyComputes = () => false }) {
  process.on('exit', () => running.forEach(killGroup));
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => process.exit(1));

  const compiled = await compileTests([CHILD, ...paths]);
  const computing = paths.filter(onlyComputes);
  const others = paths.filter((path) => !onlyComputes(path));
  const failedPaths = [];
  const total = { passed: 0, failed: 0 };
  async function runEach(waiting, stays) {
    let child;
    while (waiting.length > 0) {
      const path = waiting.shift();
      const startMs = performance.now();
      if (!child || child.ended) child = new TestProcess(compiled);
      const { passed, failed, output } = await child.run(path, limitSeconds, stays);
      const seconds = ((performance.now() - startMs) / 1000).toFixed(1);
      total.passed += passed;
      total.failed += failed;
      if (failed > 0) failedPaths.push(path);
      if (passed + failed > 0) console.log(`${path} (${seconds} s)\n${withoutCounts(output)}`);
    }
    await child?.end();
  }
  async function work(_, job) {
    if (job === 0) await runEach(computing, true);
    await runEach(others, false);
    await runEach(computing, true);
  }
  await Promise.all(Array.from({ length: jobs }, work));

  for (const path of failedPaths) console.log(`Failed: ${path}`);
  console.log(`${total.passed} passed, ${total.failed} failed`);
  return total.failed > 0 || total.passed === 0 ? 1 : 0;
}
