// Finds flashes as rising edges, each judged against the frames just before it.
import { clamp, median, steps } from '../../model/basics/numbers.js';
import type { Rgb } from '../../model/measuring/stimulus.js';
import { MIN_RISE, type PictureTrack, type Trace } from './picture-track.js';
import { usualStrength, type Flash } from './pulse.js';

/** A camera's exposure spreads an edge over at most this time. */
const EDGE_S = 0.07;
const SHARE_OF_USUAL = 0.4;
/** A rise of this much gives a flash its full quality. */
const CLEAR_RISE = 48;
/** How far a colour may be from a hue, as a share of the 60° between hues. A colour further from all of them, such as brown, has none. */
const HUE_TOLERANCE = 0.37;

function hueOfRise(before: Rgb, lit: Rgb): number | undefined {
  // Subtracting the colour before the flash removes the light that was on the screen anyway.
  const [red, green, blue] = lit.map((value, channel) => value - before[channel]!) as [
    number,
    number,
    number,
  ];
  const sixths = (Math.atan2(Math.sqrt(3) * (green - blue), 2 * red - green - blue) * 3) / Math.PI;
  return Math.abs(sixths - Math.round(sixths)) <= HUE_TOLERANCE ? (Math.round(sixths) + 6) % 6 : undefined;
}

/** A picture that is lit from its first frame has no onset there. */
function edgesOf(trace: Trace, timesS: readonly number[], frameS: number, minRise: number): Flash[] {
  const levels = timesS.map((_, frame) => trace.level(frame));
  const flashes: Flash[] = [];
  for (let frame = 1, earliest = 0; frame < levels.length; frame++) {
    const near = (other: number) => Math.abs(timesS[other]! - timesS[frame]!) <= EDGE_S;
    let low = frame - 1;
    let high = frame;
    for (let at = low - 1; at >= earliest && near(at); at--) if (levels[at]! < levels[low]!) low = at;
    if (levels[frame]! - levels[low]! < minRise) continue;
    for (let at = high + 1; at < levels.length && near(at); at++) if (levels[at]! > levels[high]!) high = at;

    const strength = levels[high]! - levels[low]!;
    const lit = (at: number) => levels[at]! >= levels[low]! + strength / 2;
    let onset = low + 1;
    let end = high + 1;
    while (!lit(onset)) onset++;
    // One dark frame that is lit again at once is a stale frame repeated, not the end.
    const resumes = (at: number) =>
      lit(at + 1) && timesS[at + 1]! - timesS[at]! < EDGE_S && (at - onset > 1 || lit(at + 2));
    while (end < levels.length && (lit(end) || resumes(end)) && levels[end]! < levels[high]! + minRise) end++;
    const timeS = timesS[onset]!;
    flashes.push({
      frame: onset,
      timeS,
      lengthS: (timesS[end] ?? timesS.at(-1)! + frameS) - timeS,
      strength,
      // After a gap in the frames, the flash may have begun well before it was seen.
      quality: clamp(strength / CLEAR_RISE, 0, 1) * Math.min(1, (2 * frameS) / (timeS - timesS[onset - 1]!)),
      hue: hueOfRise(trace.colour(low), trace.colour(high)),
    });
    frame = earliest = end - 1;
  }
  return flashes;
}

function flashesOf(trace: Trace, timesS: readonly number[]): Flash[] {
  const frameS = median(steps(timesS));
  const usual = usualStrength(edgesOf(trace, timesS, frameS, MIN_RISE));
  const flashes = edgesOf(trace, timesS, frameS, Math.max(MIN_RISE, SHARE_OF_USUAL * usual));
  // A light that comes on and stays on is no flash. Markers are a few times the usual length.
  const usualS = median(flashes.map(({ lengthS }) => lengthS));
  return flashes.filter(({ lengthS }) => lengthS <= Math.max(5 * usualS, usualS + 1));
}

export const brightFlashes = ({ bright, timesS }: PictureTrack): Flash[] =>
  flashesOf(bright, timesS).map((flash) => ({ ...flash, hue: undefined }));

export const colouredFlashes = ({ coloured, timesS }: PictureTrack): Flash[] =>
  flashesOf(coloured, timesS).filter(({ hue }) => hue !== undefined);

/** Light and dark that alternate too fast to be events. A screen recording may have just two frames for each. */
export function flickers(flashes: readonly Flash[], { timesS }: PictureTrack): boolean {
  const apart = steps(flashes.map(({ timeS }) => timeS));
  return apart.length >= 5 && median(apart) < clamp(2.5 * median(steps(timesS)), 0.15, 0.25);
}
