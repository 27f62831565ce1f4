import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { suite } from 'uvu';

/** Multiplies every deadline, for a slow machine. Deadlines only catch hangs; no test measures speed. */
export const PATIENCE = Number(process.env.FARCAM_TEST_PATIENCE ?? 1);
const only = new RegExp(process.env.FARCAM_TEST_ONLY ?? '');

export const tally = { passed: 0, failed: 0 };
let cleanups = [];

/** Runs when the present test ends, however it ends. The last added runs first. */
export const afterTest = (cleanup) => void cleanups.unshift(cleanup);

export async function cleanUp() {
  const due = cleanups;
  cleanups = [];
  const failures = [];
  for (const cleanup of due)
    await Promise.resolve()
      .then(cleanup)
      .catch((error) => failures.push(error));
  if (failures.length > 0) throw failures[0];
}

/** A uvu suite whose tests are counted, bounded in time and cleaned up after. */
export function describe(name, define) {
  const tests = suite(name);
  let count = 0;
  let setUp;
  const test = (title, body, seconds = 180) => {
    if (!only.test(title)) return;
    count++;
    tests(title, async () => {
      let timer;
      const hung = new Promise((_, reject) => {
        timer = setTimeout(() => reject(new Error('The test hung.')), seconds * 1000 * PATIENCE);
      });
      try {
        await Promise.race([setUp?.(), hung])
          .then(() => Promise.race([body(), hung]))
          .finally(() => (clearTimeout(timer), cleanUp()));
        tally.passed++;
      } catch (error) {
        tally.failed++;
        throw error;
      }
    });
  };
  /** Makes something before the first test, and cleans it up after the last. Returns a stand-in for it. */
  test.sharing = (make) => {
    let shared;
    let making;
    let kept = [];
    setUp = () =>
      (making ??= make().then((made) => {
        shared = made;
        kept = cleanups;
        cleanups = [];
      }));
    tests.after(() => {
      cleanups = kept;
      return cleanUp();
    });
    return new Proxy(
      {},
      { get: (_, key) => shared[key], set: (_, key, value) => Reflect.set(shared, key, value) },
    );
  };
  define(test);
  if (count > 0) tests.run();
}

export function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'farcam-'));
  afterTest(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Resolves with the first truthy answer. `what` may be a function, for a message about the state by then. */
export async function until(what, ask, seconds = 60) {
  const deadline = Date.now() + seconds * 1000 * PATIENCE;
  for (;;) {
    const answer = await ask();
    if (answer) return answer;
    if (Date.now() > deadline)
      throw new Error(`Gave up waiting for ${typeof what === 'function' ? await what() : what}`);
    await sleep(20 * PATIENCE);
  }
}
