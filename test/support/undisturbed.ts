import { monitorEventLoopDelay } from 'node:perf_hooks';
import { cleanUp } from './suite.js';

/** A wait for the processor that is longer than this moves a flash or a tone by more than is tolerated. */
const DISTURBED_MS = 20;
const ATTEMPTS = 4;

/**
 * Wraps a test that measures milliseconds between real processes. It is tried again only if it failed
 * while this process was seen to be held up. A failure on a quiet computer stands at once.
 */
export const undisturbed = (body) => async () => {
  for (let attempt = 1; ; attempt++) {
    const delays = monitorEventLoopDelay({ resolution: 1 });
    delays.enable();
    try {
      return await body();
    } catch (error) {
      const heldUpMs = Math.round(delays.max / 1e6);
      if (heldUpMs < DISTURBED_MS || attempt === ATTEMPTS) throw error;
      console.log(`\nMeasuring again, since this process was held up for ${heldUpMs} ms: ${error.message}`);
      await cleanUp();
    } finally {
      delays.disable();
    }
  }
};
