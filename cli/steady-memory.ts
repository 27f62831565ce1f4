import { getHeapSpaceStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { useCollector, useHeapRoom } from '../model/basics/garbage.js';

/** The interval of collections. It is longer than a frame lives, so no frame is promoted to the old generation. */
const COLLECT_MS = 250;

/** Both halves of the young generation, as V8 starts. */
const FIRST_YOUNG_BYTES = 2 << 20;
/** To two halves of 4 MB. A call fills about half of one between two collections. */
const YOUNG_GROWTH = 4;
/** Arrays of 32 kB. About a hundred do it, and the limit is for a V8 that will not grow. */
const SURVIVORS = { length: 4096, most: 200 };

/**
 * How far the heap may grow before a full collection. Raw 1080p frames swing V8's count by 12 MB, which is half of a
 * relay's heap, so with less room they cause one every second.
 */
const GROWTH_PERCENT = { usual: 50, rawFrames: 85 };

const FLAGS = [
  '--expose-gc',
  `--heap-growing-percent=${GROWTH_PERCENT.usual}`,
  // Waking a helper thread costs more than the little that each collection has to do.
  '--no-parallel-scavenge',
  '--no-concurrent-array-buffer-sweeping',
  // Optimising takes half the CPU, and less memory. The code is no slower, since it seldom finds a warm cache.
  '--max-inlined-bytecode-size-cumulative=200',
  // Code that runs a hundred times a second would otherwise take a minute to be optimised.
  // The V8 of later releases counts calls instead, and refuses this flag.
  ...(parseInt(process.versions.node) < 21 ? ['--interrupt-budget=3000'] : []),
];

const youngBytes = (): number =>
  getHeapSpaceStatistics().find((space) => space.space_name === 'new_space')?.space_size ?? Infinity;

/**
 * Call it before loading code. Loading makes V8 double its young generation again and again, and the 15 to 20 MB
 * that this touches are never given back. The first size is too small, though: frames would outlive two collections.
 *
 * A running program cannot set the size. So V8 is made to grow once, by objects that survive, and then no more.
 */
export function fixYoungGeneration(): void {
  setFlagsFromString(`--semi-space-growth-factor=${YOUNG_GROWTH}`);
  const survivors: unknown[] = [];
  while (youngBytes() <= FIRST_YOUNG_BYTES && survivors.length < SURVIVORS.most)
    survivors.push(new Array(SURVIVORS.length));
  setFlagsFromString('--semi-space-growth-factor=1');
}

/**
 * Trades long collection pauses for short ones.
 *
 * Frames are large buffers behind tiny objects, so the young generation fills too slowly to free them.
 * Left alone, V8 answers with two full collections a second at 1080p, each up to 30 ms: enough to break
 * sync. Collecting the young generation on a timer takes under a millisecond and saves 30 MB.
 */
export function keepMemorySteady(): void {
  for (const flag of FLAGS) setFlagsFromString(flag);
  useHeapRoom(() => setFlagsFromString(`--heap-growing-percent=${GROWTH_PERCENT.rawFrames}`));
  const collect = runInNewContext('gc') as (options: { type: 'minor' }) => void;
  setInterval(
    useCollector(() => collect({ type: 'minor' })),
    COLLECT_MS,
  ).unref();
  if (process.platform === 'linux')
    import('../media/linux/allocator.js').then(({ keepFreedFrames }) => keepFreedFrames()).catch(() => {});
}
