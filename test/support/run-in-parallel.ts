/**
 * Runs test files side by side, each in a process group of its own, so that a crash costs one file
 * and whatever a file leaves running can be ended.
 *
 * Rejected: worker threads, which share the signals, the environment and each crash of native code.
 */
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';

const CHILD = new URL('run-file.ts', import.meta.url);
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

/** Resolves with the counts and the output. A file that never reports its counts is one failure. */
async function runFile(path, limitSeconds) {
  const child = fork(CHILD, [path], {
    execArgv: [...process.execArgv, ...V8_FLAGS],
    detached: true,
    stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
  });
  running.add(child);
  let output = '';
  let counts;
  let hung = false;
  for (const stream of [child.stdout, child.stderr])
    stream.setEncoding('utf8').on('data', (text) => (output += text));
  child.on('message', (message) => (counts = message));
  const timer = setTimeout(() => {
    hung = true;
    killGroup(child);
  }, limitSeconds * 1000);

  const closed = once(child, 'close');
  const [code, signal] = await once(child, 'exit');
  clearTimeout(timer);
  killGroup(child);
  running.delete(child);
  await Promise.race([closed, sleep(OUTPUT_MS, undefined, { ref: false })]);

  if (counts) return { ...counts, output };
  const fate = hung ? `hung, and was killed after ${limitSeconds} s` : `crashed with ${signal ?? code}`;
  return { passed: 0, failed: 1, output: `${output}\n${path} ${fate}.\n` };
}

/** CI reads any line of the shape "N passed, N failed", so only the closing line may have it. */
const withoutCounts = (output) =>
  output.replace(UVU_SUMMARY, '').replace(/(\d+ passed), (\d+ failed)/g, '$1 and $2');

/** Starts `paths` in their order, `jobs` at a time, and prints each file's output whole. Returns the exit code. */
export async function runInParallel(paths, { jobs, limitSeconds }) {
  process.on('exit', () => running.forEach(killGroup));
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => process.exit(1));

  const waiting = [...paths];
  const failedPaths = [];
  const total = { passed: 0, failed: 0 };
  async function work() {
    while (waiting.length > 0) {
      const path = waiting.shift();
      const startMs = performance.now();
      const { passed, failed, output } = await runFile(path, limitSeconds);
      const seconds = ((performance.now() - startMs) / 1000).toFixed(1);
      total.passed += passed;
      total.failed += failed;
      if (failed > 0) failedPaths.push(path);
      if (passed + failed > 0) console.log(`${path} (${seconds} s)\n${withoutCounts(output)}`);
    }
  }
  await Promise.all(Array.from({ length: jobs }, work));

  for (const path of failedPaths) console.log(`Failed: ${path}`);
  console.log(`${total.passed} passed, ${total.failed} failed`);
  return total.failed > 0 || total.passed === 0 ? 1 : 0;
}
