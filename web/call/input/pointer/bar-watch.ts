/**
 * Goal: know where the host's screen lies between bars that a capture stick or the host has added.
 *
 * A film and a dark desktop can look the same as bars, but only they let the cursor in. So when margins look like bars,
 * the pointer is put on the screen's edge for a moment. Bars count until anything lights up in them.
 *
 * Limits: a black desktop gives no hint of bars. "Find my pointer" measures those.
 */
import { AXES, isNear, LENGTH, pixelsOf, pointOn, shareOf, WHOLE } from '../../../../model/pointer/area.js';
import type { Area, Axis, Point } from '../../../../model/pointer/area.js';
import { betweenBars, isShapeOfFilm, litAround } from '../../../../model/pointer/bars.js';
import { changesBetween, type Grey } from '../../../../model/pointer/changes.js';

/** How long the cursor may take to show. */
const PROOF_MS = 1200;
/** Along the edge: away from its middle and its corners, where docks and menus are. */
const ALONG = 0.37;
/** Two areas are the same within this share of the frame. */
export const SAME = 0.006;
/** The cursor is within this share of the frame from where it was put. */
const NEAR = 0.03;

interface Proof {
  suspect: Area;
  axis: Axis;
  before: Grey;
  untilMs: number;
  still: boolean;
}

const inRatios = (area: Area, grey: Grey): Area => shareOf(area, pixelsOf(WHOLE, grey));

/** One for each feed. All areas are in ratios of the frame. */
export class BarWatch {
  private bars: Area | undefined;
  /** Margins that the cursor has entered. */
  private refuted: Area | undefined;
  private proof: Proof | undefined;
  private examined: Grey | undefined;

  /** `fit` is the frame without the relay's own bars, and `measured` what "Find my pointer" saw. */
  constructor(
    private readonly look: (closely?: boolean) => Grey | undefined,
    private readonly fit: Area,
    measured: Area | undefined,
  ) {
    const inside = measured && AXES.every((axis) => measured[LENGTH[axis]] <= fit[LENGTH[axis]] + SAME);
    this.bars = inside && !isNear(measured, fit, SAME) ? measured : undefined;
  }

  get picture(): Area {
    return this.bars ?? this.fit;
  }

  /** Where on the screen the pointer must be now, in ratios, while bars are being proved. */
  get wanted(): Point | undefined {
    return this.proof && pointOn(this.proof.axis, 0, ALONG);
  }

  update(nowMs: number): void {
    const grey = this.look();
    if (!grey) return this.pause();
    if (this.proof) this.judge(this.proof, grey, nowMs);
    else if (grey !== this.examined) this.examine(grey, nowMs);
  }

  /** Gives up a proof, which begins anew at the next update. */
  pause(): void {
    this.proof = this.examined = undefined;
  }

  private examine(grey: Grey, nowMs: number): void {
    const lit = (area: Area | undefined): number => (area ? litAround(grey, pixelsOf(area, grey)) : 0);
    this.examined = grey;
    if (lit(this.bars) > 0) this.bars = undefined;
    // Margins are examined anew only once they are mostly lit, since a player's buttons light a little of them.
    if (lit(this.refuted) > 0.5) this.refuted = undefined;
    const found = betweenBars(grey, pixelsOf(this.fit, grey));
    const rough = found && inRatios(found, grey);
    if (!rough || [this.bars, this.refuted].some((known) => known && isNear(known, rough, SAME))) return;
    const close = this.look(true) ?? grey;
    const exact = betweenBars(close, pixelsOf(this.fit, close));
    const suspect = exact ? inRatios(exact, close) : rough;
    const axis = suspect.x - this.fit.x > suspect.y - this.fit.y ? 'x' : 'y';
    this.proof = { suspect, axis, before: grey, untilMs: nowMs + PROOF_MS, still: true };
  }

  private judge(proof: Proof, grey: Grey, nowMs: number): void {
    const { suspect, axis, before } = proof;
    if (grey.data.length !== before.data.length) return this.pause();
    if (litAround(grey, pixelsOf(suspect, grey)) > 0) return this.conclude(suspect, false);
    const changes = changesBetween(before, grey).map((patch) => inRatios(patch, grey));
    const edge = pointOn(axis, 0, ALONG);
    const atEdge = (patch: Area): boolean =>
      AXES.every((on) => Math.abs(patch[on] - suspect[on] - edge[on] * suspect[LENGTH[on]]) < NEAR);
    // The cursor leaves one place and comes to another. Much more than that is a film, which changes at its edge too.
    proof.still &&= changes.length <= 6 && changes.every(({ width, height }) => width * height < 0.01);
    if (proof.still && changes.some(atEdge)) return this.conclude(suspect, true);
    if (nowMs < proof.untilMs) return;
    // A cursor would have lit the margins by now, unless a player hides it.
    this.conclude(suspect, !isShapeOfFilm(pixelsOf(suspect, grey)) && (proof.still || axis === 'x'));
  }

  private conclude(suspect: Area, areBars: boolean): void {
    if (areBars) this.bars = suspect;
    else this.refuted = suspect;
    this.pause();
  }
}
