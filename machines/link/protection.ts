/**
 * Divides a UDP budget between sound, picture and repair. Sound is served first. Repair grows with the loss,
 * with the length of its bursts, and with the round trip, since that is what a resend would cost.
 */
import { OPUS_BITS_PER_SECOND } from '../../model/codecs.js';
import type { Delivery, SendPlan } from '../../model/datagrams.js';
import { clamp } from '../../model/basics/numbers.js';

/** One sending of the sound: Opus, its stamps, and thirty packets' headers. */
const SOUND_BPS = OPUS_BITS_PER_SECOND + 45_000;
/** When copies follow, and the loss from which each is sent. The second waits out a burst. */
const COPIES = [
  { afterUs: 12_000, fromLoss: 0.0002 },
  { afterUs: 34_000, fromLoss: 0.008 },
];
/** Sound and its copies may take this share of a narrow link: the larger one where resends alone would not do. */
const SOUND_SHARE = { usual: 0.35, lossy: 0.7, fromLoss: 0.015 };
const PIECE_BITS = 8 * 1100;
/** Headers and stamps, for each bit of a frame. */
const OVERHEAD = 1.06;
/** The most repair for which the picture gives up bits, and the most that is ever sent. */
const REPAIR = { atPicturesCost: 0.2, most: 0.6 };
/** A frame is covered against this many standard deviations of loss, and one more for each `perUs` of round trip. */
const DEVIATIONS = { least: 2, perUs: 40_000, most: 6 };

/** Where repair covers fewer deviations than these, part of a round trip is waited for resends, and then all of it. */
const WAIT_BELOW = { some: 3.2, all: 2 };
const WAIT_FROM_LOSS = 0.005;
/** On a narrow link, sound may wait behind this many pieces of a frame. */
const PIECES_AHEAD = { count: 2.5, mostUs: 90_000 };

export type Losses = Pick<Delivery, 'loss' | 'burst' | 'roundTripUs'>;

export interface Division extends SendPlan {
  videoBps: number;
  /** The budget at which the picture is at its best and has all the repair that it wants. */
  ceilingBps: number;
  /** The playout delay that lets sound be heard behind a frame or as its last copy, and a resent piece be shown. */
  headroomUs: number;
}

/** Of the number lost among `packets`. Runs of geometric length widen the variance 2 * burst - 1 times. */
const deviationOf = ({ loss, burst }: Losses, packets: number): number =>
  Math.sqrt(packets * loss * (2 * Math.max(1, burst) - 1));

/** What a frame's own repairs leave open, the next frame's may still close in time. So two frames are weighed. */
function resendWaitUs(losses: Losses, pieces: number, repair: number): number {
  const packets = 2 * pieces * (1 + repair);
  if (losses.loss < WAIT_FROM_LOSS) return 0;
  const covered = (2 * pieces * repair - packets * losses.loss) / deviationOf(losses, packets);
  return losses.roundTripUs * clamp((WAIT_BELOW.some - covered) / (WAIT_BELOW.some - WAIT_BELOW.all), 0, 1);
}

/** Repair packets for each piece of a frame that has `pieces`. */
function wantedRepair(losses: Losses, pieces: number): number {
  const { loss, roundTripUs } = losses;
  if (loss < COPIES[0]!.fromLoss) return 0;
  const deviations = Math.min(DEVIATIONS.most, DEVIATIONS.least + roundTripUs / DEVIATIONS.perUs);
  return Math.min(REPAIR.most, Math.ceil(pieces * loss + deviations * deviationOf(losses, pieces)) / pieces);
}

export function divide(
  budgetBps: number,
  losses: Losses,
  picture: { fullBps: number; fps: number },
): Division {
  const wantedCopies = COPIES.filter(({ fromLoss }) => losses.loss >= fromLoss);
  const soundShare = losses.loss < SOUND_SHARE.fromLoss ? SOUND_SHARE.usual : SOUND_SHARE.lossy;
  const copies = wantedCopies.slice(0, Math.max(0, Math.floor((soundShare * budgetBps) / SOUND_BPS) - 1));
  const leftBps = Math.max(0, budgetBps - SOUND_BPS * (1 + copies.length)) / OVERHEAD;
  const piecesAt = (bps: number): number => Math.max(1, bps / picture.fps / PIECE_BITS);
  const wanted = wantedRepair(losses, piecesAt(Math.min(leftBps, picture.fullBps)));
  const videoBps = Math.min(picture.fullBps, leftBps / (1 + Math.min(wanted, REPAIR.atPicturesCost)));
  const repair = clamp(leftBps / Math.max(1, videoBps) - 1, 0, wanted);
  const ceilingBps = SOUND_BPS * (1 + wantedCopies.length) + OVERHEAD * picture.fullBps * (1 + wanted);
  const behindPiecesUs = Math.min(PIECES_AHEAD.mostUs, (PIECES_AHEAD.count * PIECE_BITS * 1e6) / budgetBps);
  return {
    budgetBps,
    videoBps,
    ceilingBps,
    leastRepair: repair,
    // Below the ceiling, repair fills what a still scene leaves, since only a budget that is used can be proved.
    mostRepair: budgetBps < 0.95 * ceilingBps ? Infinity : wanted,
    soundCopiesUs: copies.map(({ afterUs }) => afterUs),
    headroomUs: Math.round(
      Math.max(copies.at(-1)?.afterUs ?? 0, resendWaitUs(losses, piecesAt(videoBps), repair), behindPiecesUs),
    ),
  };
}
