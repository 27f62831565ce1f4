/**
 * Divides a budget between sound, picture and repair. Sound is served first. Repair grows with the loss,
 * with the length of its bursts, and with the round trip, since that is what a resend would cost.
 */
import { clamp } from '../../model/basics/numbers.js';
import type { PathTraits, Protection } from '../../model/paths/path.js';

/** The stamps and headers of one sending of the sound. */
const SOUND_OVERHEAD_BPS = 45_000;
/** Loss below this is not worth protecting against. */
const HARMLESS_LOSS = 0.0002;
/** When copies of sound follow, and the loss from which each is sent. The second waits out a burst. */
const COPIES = [
  { afterUs: 12_000, fromLoss: HARMLESS_LOSS },
  { afterUs: 34_000, fromLoss: 0.008 },
];
/** Sound and its copies may take this share of a narrow link. */
const SOUND_SHARE = 0.6;
export const PIECE_BITS = 8800;
/** Headers and stamps, for each bit of a frame. */
const OVERHEAD = 1.06;
/** The most repair for which the picture gives up bits, and the most that is ever wanted. */
const REPAIR = { atPicturesCost: 0.2, most: 0.6 };
/** A frame is covered against this many standard deviations of loss, and one more for each `perUs` of round trip. */
const DEVIATIONS = { least: 2, perUs: 40_000 };

/** What is to be sent, at its best. */
export interface Load {
  soundBps: number;
  pictureBps: number;
  fps: number;
}

export interface Division {
  protection: Protection;
  videoBps: number;
  /** The budget at which the picture is at its best and has all the repair that it wants. */
  ceilingBps: number;
}

/** Of the number lost among `packets`. Runs of geometric length widen the variance 2 * burst - 1 times. */
const deviationOf = ({ loss, burst }: PathTraits, packets: number): number =>
  Math.sqrt(packets * loss * (2 * Math.max(1, burst) - 1));

/** Repair packets for each piece of a frame that has `pieces`. */
function wantedRepair(path: PathTraits, pieces: number): number {
  if (path.loss < HARMLESS_LOSS) return 0;
  const deviations = DEVIATIONS.least + path.roundTripUs / DEVIATIONS.perUs;
  return Math.min(
    REPAIR.most,
    Math.ceil(pieces * path.loss + deviations * deviationOf(path, pieces)) / pieces,
  );
}

export function divide(budgetBps: number, path: PathTraits, { soundBps, pictureBps, fps }: Load): Division {
  const sendingBps = soundBps + SOUND_OVERHEAD_BPS;
  const wantedCopies = COPIES.filter(({ fromLoss }) => path.loss >= fromLoss).map(({ afterUs }) => afterUs);
  const copies = wantedCopies.slice(0, Math.max(0, Math.floor((SOUND_SHARE * budgetBps) / sendingBps) - 1));
  const leftBps = Math.max(0, budgetBps - sendingBps * (1 + copies.length)) / OVERHEAD;
  const piecesAt = (bps: number): number => Math.max(1, bps / fps / PIECE_BITS);
  const mostRepair = wantedRepair(path, piecesAt(Math.min(leftBps, pictureBps)));
  const videoBps = Math.min(pictureBps, leftBps / (1 + Math.min(mostRepair, REPAIR.atPicturesCost)));
  const leastRepair = clamp(leftBps / Math.max(1, videoBps) - 1, 0, mostRepair);
  return {
    videoBps,
    ceilingBps: sendingBps * (1 + wantedCopies.length) + OVERHEAD * pictureBps * (1 + mostRepair),
    protection: { leastRepair, mostRepair, soundCopiesUs: copies },
  };
}
