// Which way a call really goes, by a router's counters and not by its own word.

/** Less than this in one direction is signalling and reports, in bytes. */
const MEDIA_BYTES = 10_000;

function busiest(before, after) {
  const grown = Object.keys(after).map((way) => ({ way, bytes: after[way] - before[way] }));
  const total = grown.reduce((sum, { bytes }) => sum + bytes, 0);
  return grown.find(({ bytes }) => bytes > MEDIA_BYTES && bytes > total / 2)?.way;
}

/** For `up` and `down`: the way that carried most of the home's bytes while `work` ran, if any did. */
export async function busiestWays({ router }, work) {
  const before = await router.bytes();
  await work();
  const after = await router.bytes();
  return { up: busiest(before.up, after.up), down: busiest(before.down, after.down) };
}
