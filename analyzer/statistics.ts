import { median, percentile, steps } from '../model/basics/numbers.js';
import { periodOf, skewS, type Pairing, type Pulses } from './pairing.js';

/** Slopes between all pairs of points are too many beyond this, so a long recording is thinned. */
const FITTED_POINTS = 200;
/** A pulse this near the pattern, in periods, is one of its events. Any other is noise. */
const ON_PATTERN = 0.15;
/** In a coded recording, one device may start this many events after the other. */
const STARTING_EVENTS = 4;

export interface Statistics {
  pairs: number;
  skewsMs: number[];
  medianMs: number;
  p95Ms: number;
  maxMs: number;
  /** The p95 distance from the median: what no offset can correct. */
  spreadMs: number;
  /** The fitted change from the first pair to the last. */
  driftMs: number;
  driftMsPerMinute: number;
  missed: number;
  confidence: number;
  /** First tone minus first flash, before any pairing. */
  startDeltaMs: number;
  /** The start shows a delay of whole periods that the pairs cannot. */
  aliased: boolean;
}

export function confidenceOf({ flash, tone }: Pairing['pairs'][number], coded: boolean): number {
  return Math.min(flash.quality, tone.quality) * (coded && flash.hue === undefined ? 0.7 : 1);
}

/** The median of slopes (Theil and Sen), which an outlier at either end does not move. */
function slopeOf(points: readonly (readonly [number, number])[]): number {
  const kept = points.filter((_, at) => at % Math.ceil(points.length / FITTED_POINTS) === 0);
  return median(
    kept.flatMap(([x, y], at) => kept.slice(at + 1).map(([laterX, laterY]) => (laterY - y) / (laterX - x))),
  );
}

function missedEvents(pulses: Pulses, { pairs, offsetS, strayFlashes, strayTones }: Pairing): number {
  const periodS = periodOf(pulses);
  const timesS = pairs.map(({ flash }) => flash.timeS);
  const straysS = [
    ...strayFlashes.map(({ timeS }) => timeS),
    ...strayTones.map(({ timeS }) => timeS - offsetS),
  ];
  const onPattern = (periods: number) => Math.abs(periods - Math.round(periods)) <= ON_PATTERN;
  const intervals = steps(timesS).map((intervalS) => intervalS / periodS);
  if (intervals.filter(onPattern).length < 0.7 * intervals.length) return straysS.length;

  const slots = new Set<string>();
  const firstS = timesS[0] ?? 0;
  const lastS = timesS.at(-1) ?? 0;
  for (const timeS of straysS) {
    const beforeS = timesS.findLast((each) => each <= timeS) ?? firstS;
    const periods = (timeS - beforeS) / periodS;
    const excused = pulses.coded && Math.round(periods) >= -STARTING_EVENTS && timeS < lastS;
    if (onPattern(periods) && Math.round(periods) !== 0 && !excused)
      slots.add(`${beforeS} ${Math.round(periods)}`);
  }
  // The coded stimulus never pauses, so an empty place in it is an event that both tracks lost.
  const lost = intervals.reduce((sum, periods) => sum + Math.max(0, Math.round(periods) - 1), 0);
  return slots.size + (pulses.coded ? lost : 0);
}

export function measure(pulses: Pulses, pairing: Pairing): Statistics {
  const { pairs, strayFlashes, strayTones } = pairing;
  const skewsMs = pairs.map((pair) => 1000 * skewS(pair));
  const medianMs = median(skewsMs);
  const slope = slopeOf(pairs.map(({ flash }, at) => [flash.timeS, skewsMs[at]!] as const));
  const flash = pulses.flashes[0];
  const tone = pulses.tones[0];
  const startDeltaMs = flash && tone ? 1000 * skewS({ flash, tone }) : 0;
  const periods = (startDeltaMs - medianMs) / 1000 / periodOf(pulses);
  const startsAlone = periods > 0 ? strayFlashes[0] === flash : strayTones[0] === tone;
  const hued = flash?.hue !== undefined;
  return {
    pairs: pairs.length,
    skewsMs,
    medianMs,
    p95Ms: percentile(skewsMs.map(Math.abs), 0.95) ?? 0,
    maxMs: percentile(skewsMs.map(Math.abs), 1) ?? 0,
    spreadMs:
      percentile(
        skewsMs.map((skewMs) => Math.abs(skewMs - medianMs)),
        0.95,
      ) ?? 0,
    driftMs: slope * ((pairs.at(-1)?.flash.timeS ?? 0) - (pairs[0]?.flash.timeS ?? 0)),
    driftMsPerMinute: 60 * slope,
    missed: missedEvents(pulses, pairing),
    confidence: median(pairs.map((pair) => confidenceOf(pair, pulses.coded))),
    startDeltaMs,
    aliased:
      !hued &&
      startsAlone &&
      Math.round(periods) !== 0 &&
      Math.abs(periods - Math.round(periods)) <= ON_PATTERN,
  };
}
