// How long a call takes to get over a change of its link.

/** The picture is fresh while the frame on show was captured no longer ago than this. */
export const FRESH_MS = 500;
/** A call has recovered when nothing goes wrong for this long. */
export const CALM_MS = 3000;

/** The stretches, as `{ atUs, ms }`, in which the picture was not fresh. `frames` must begin before any. */
export function staleStretches(frames, toUs) {
  if (frames.length === 0) return [{ atUs: 0, ms: toUs / 1000 }];
  return frames.flatMap(({ atUs, delayMs }, index) => {
    const staleUs = atUs + 1000 * Math.max(0, FRESH_MS - delayMs);
    const replacedUs = frames[index + 1]?.atUs ?? toUs;
    return replacedUs > staleUs ? [{ atUs: staleUs, ms: (replacedUs - staleUs) / 1000 }] : [];
  });
}

/** Seconds from `fromUs` to the start of the first calm between `troubles`. Infinity if none is over by `toUs`. */
export function secondsToCalm(troubles, fromUs, toUs) {
  let calmUs = fromUs;
  for (const { atUs, ms } of troubles.toSorted((a, b) => a.atUs - b.atUs)) {
    if (atUs - calmUs >= 1000 * CALM_MS) break;
    calmUs = Math.max(calmUs, atUs + 1000 * ms);
  }
  return toUs - calmUs >= 1000 * CALM_MS ? (calmUs - fromUs) / 1e6 : Infinity;
}

export const longestMs = (stretches) => Math.round(Math.max(0, ...stretches.map(({ ms }) => ms)));
export const totalMs = (stretches) => Math.round(stretches.reduce((sum, { ms }) => sum + ms, 0));
