import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { useCollector } from '../model/basics/garbage.js';

/** The interval of collections. It is longer than a frame lives, so no frame is promoted to the old generation. */
const COLLECT_MS = 250;

/**
 * Trades long collection pauses for short ones.
 *
 * Frames are large buffers behind tiny objects, so the young generation fills too slowly to free them.
 * Left alone, V8 answers with two full collections a second at 1080p, each up to 30 ms: enough to break
 * sync. Collecting the young generation on a timer takes under a millisecond and saves 30 MB.
 *
 * The heap's size cannot be set from here. The package's launcher and the units set it.
 */
export function keepMemorySteady(): void {
  // Node's only way to ask for a collection, short of a flag on every command line.
  setFlagsFromString('--expose-gc');
  const collect = runInNewContext('gc') as (options: { type: 'minor' }) => void;
  setInterval(
    useCollector(() => collect({ type: 'minor' })),
    COLLECT_MS,
  ).unref();
  if (process.platform === 'linux')
    import('../media/linux/allocator.js').then(({ keepFreedFrames }) => keepFreedFrames()).catch(() => {});
}
