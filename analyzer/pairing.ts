/**
 * Goal: say which tone belongs to which flash, however far apart the path has put them.
 *
 * One offset is chosen for the whole recording: the one that pairs the most pulses and leaves the
 * fewest unexplained. A pulse whose partner would lie outside the recording needs no explanation.
 *
 * Limits: without codes, a steady pattern cannot tell an offset from that offset plus a period. The
 * smallest is reported, unless both the start and the end of the pattern say otherwise.
 */
import { median, steps } from '../model/basics/numbers.js';
import { hueOf } from '../model/measuring/stimulus.js';
import type { Flash, Pulse, Tone } from './signals/pulse.js';

const MAX_OFFSET_S = 30;
const MAX_GAP_S = 0.5;
/** A pulse this near an end of its track may lack a partner, since the recording's edge can cut that off. */
const EDGE_S = 0.1;
/** A flash that has lost its colour pairs only this close to where the coloured ones predict it. */
const COLOURLESS_GAP_S = 0.08;
/** Offsets to try come from this many flashes at the start. */
const SEED_FLASHES = 24;
export const MIN_PAIRS = 3;

export interface Span {
  startS: number;
  endS: number;
}

export interface Pulses {
  coded: boolean;
  flashes: readonly Flash[];
  /** In a coded recording, flashes without a hue. They may pair, and never count as left over. */
  colourless: readonly Flash[];
  tones: readonly Tone[];
  picture: Span;
  sound: Span;
}

export interface Pair {
  flash: Flash;
  tone: Tone;
}

export interface Pairing {
  pairs: Pair[];
  offsetS: number;
  /** Pulses without a partner, although the recording covers the place where it should be. */
  strayFlashes: Flash[];
  strayTones: Tone[];
}

export const skewS = ({ flash, tone }: Pair): number => tone.timeS - flash.timeS;
const apart = (pulses: readonly Pulse[]): number[] => steps(pulses.map(({ timeS }) => timeS));

/** Without codes, it is the longer of the tracks' median intervals, since false detections shorten one. */
export const periodOf = ({ flashes, tones, coded }: Pulses): number =>
  (coded ? median(apart(tones)) : Math.max(median(apart(flashes)), median(apart(tones)))) || 1;

/** Each tone takes the nearest flash that fits. The offset follows the pairs, so drift does not lose them. */
function match(flashes: readonly Flash[], tones: readonly Tone[], offsetS: number, gapS: number): Pair[] {
  const pairs: Pair[] = [];
  let from = 0;
  for (const tone of tones) {
    const expectedS = pairs.length < 5 ? offsetS : median(pairs.slice(-5).map(skewS));
    const error = (flash: Flash, other = tone) => Math.abs(other.timeS - expectedS - flash.timeS);
    while (from < flashes.length && flashes[from]!.timeS < tone.timeS - expectedS - 2 * gapS) from++;
    let best: Flash | undefined;
    for (let at = from; at < flashes.length && flashes[at]!.timeS <= tone.timeS - expectedS + gapS; at++) {
      const flash = flashes[at]!;
      const fits = flash.hue === undefined || (tone.code !== undefined && flash.hue === hueOf(tone.code));
      if (fits && error(flash) <= gapS && (!best || error(flash) < error(best))) best = flash;
    }
    const last = pairs.at(-1);
    if (best && best.timeS > (last?.flash.timeS ?? -Infinity)) pairs.push({ flash: best, tone });
    else if (best && best === last?.flash && error(best) < error(best, last.tone)) last.tone = tone;
  }
  return pairs;
}

function account({ flashes, tones, picture, sound }: Pulses, pairs: Pair[], guessS: number): Pairing {
  const offsetS = pairs.length > 0 ? median(pairs.map(skewS)) : guessS;
  const paired = new Set<Pulse>(pairs.flatMap(({ flash, tone }) => [flash, tone]));
  const stray = (shiftS: number, other: Span) => (pulse: Pulse) =>
    !paired.has(pulse) &&
    pulse.timeS + shiftS > other.startS + EDGE_S &&
    pulse.timeS + shiftS < other.endS - EDGE_S;
  return {
    pairs,
    offsetS,
    strayFlashes: flashes.filter(stray(offsetS, sound)),
    strayTones: tones.filter(stray(-offsetS, picture)),
  };
}

const strays = ({ strayFlashes, strayTones }: Pairing): number => strayFlashes.length + strayTones.length;
const score = (pairing: Pairing): number => pairing.pairs.length - strays(pairing) / 2;

export function pairPulses(pulses: Pulses): Pairing {
  const pairing = bestPairing(pulses);
  return pulses.coded ? withoutResumptions(pulses, pairing) : pairing;
}

/** Leaves out the second half of a flash and tone that a stall broke in two, since its skew is not an event's. */
function withoutResumptions(pulses: Pulses, pairing: Pairing): Pairing {
  const soonS = periodOf(pulses) / 2;
  const pairs = pairing.pairs.filter(({ tone }, at) => {
    const before = pairing.pairs[at - 1]?.tone;
    return !before || before.code !== tone.code || tone.timeS - before.timeS >= soonS;
  });
  return pairs.length === pairing.pairs.length ? pairing : account(pulses, pairs, pairing.offsetS);
}

function bestPairing(pulses: Pulses): Pairing {
  const { flashes, tones, coded } = pulses;
  const periodS = periodOf(pulses);
  const gapS = coded ? Math.min(MAX_GAP_S, periodS / 2) : periodS / 2;
  const at = (offsetS: number, gap = gapS) => account(pulses, match(flashes, tones, offsetS, gap), offsetS);
  if (!flashes[0] || !tones[0]) return at(0);

  const seeds = flashes.slice(0, SEED_FLASHES).flatMap((flash) =>
    tones
      .filter(({ code }) => flash.hue === undefined || flash.hue === hueOf(code ?? 0))
      .map((tone) => skewS({ flash, tone }))
      .filter((offsetS) => Math.abs(offsetS) <= MAX_OFFSET_S),
  );
  const distinct = [...new Map(seeds.map((offsetS) => [Math.round((4 * offsetS) / gapS), offsetS])).values()];
  const bestOf = (pairings: Pairing[]): Pairing | undefined =>
    pairings.sort((a, b) => score(b) - score(a) || Math.abs(a.offsetS) - Math.abs(b.offsetS))[0];

  if (flashes[0].hue !== undefined) {
    const best = bestOf(
      distinct.map((offsetS) => at(offsetS)).filter((each) => convincing(pulses, each, gapS)),
    );
    return best ? withColourless(pulses, best) : account(pulses, [], 0);
  }
  // A narrow gap finds the offset that most pulses agree on. The wide one then keeps outliers as evidence.
  const narrowS = Math.min(gapS, 0.1);
  const close = distinct.filter((offsetS) => Math.abs(offsetS) <= 1.02 * gapS);
  const nearest = at(bestOf(close.map((offsetS) => at(offsetS, narrowS)))?.offsetS ?? 0);
  const startS = tones[0].timeS - flashes[0].timeS;
  const byStart = at(startS);
  if (
    Math.abs(startS) < Math.abs(nearest.offsetS) - narrowS &&
    at(startS, narrowS).pairs.length >= MIN_PAIRS
  ) {
    return at(startS, Math.abs(startS - nearest.offsetS) / 2);
  }
  const startAgrees = Math.abs(byStart.offsetS - nearest.offsetS) < gapS && nearest.pairs.length > 0;
  const explainsMore =
    nearest.pairs.length === 0 ||
    (strays(nearest) - strays(byStart) >= 2 && byStart.pairs.length >= nearest.pairs.length);
  return !startAgrees && explainsMore && Math.abs(byStart.offsetS) <= MAX_OFFSET_S ? byStart : nearest;
}

/** Six hues match by chance, so an offset needs several pairs, and few tones that land on another hue. */
function convincing({ flashes }: Pulses, { pairs, offsetS, strayTones }: Pairing, gapS: number): boolean {
  if (pairs.length < MIN_PAIRS && Math.abs(offsetS) > gapS) return false;
  const hueless = flashes.map((flash) => ({ ...flash, hue: undefined }));
  return pairs.length > 2 * match(hueless, strayTones, offsetS, gapS / 2).length;
}

function withColourless(pulses: Pulses, { pairs, offsetS, strayTones }: Pairing): Pairing {
  const more = match(pulses.colourless, strayTones, offsetS, COLOURLESS_GAP_S);
  return account(
    pulses,
    [...pairs, ...more].sort((a, b) => a.tone.timeS - b.tone.timeS),
    offsetS,
  );
}
