// The frame budget's estimator: what a frame usually costs, and what follows from that.
import { percentile } from '../../model/basics/numbers.js';
import { LASTING_MS, SPAN_US, STALLED } from './cpu-pressure.js';

/** The share of the time for a frame's slowest step, and for all of its steps while it yields. */
const SHARE = { full: 0.75, yielding: 0.2 };
/** Each change of the rate costs a key frame, so a rate stays until it is wrong by more than this factor. */
const HYSTERESIS = 1.25;

/** A frame's steps run beside each other where there are cores to spare, and otherwise one after the other. */
export interface Cost {
  slowestUs: number;
  allUs: number;
}

/**
 * What frames would do at the wanted rate. They are `LIGHT` if they fit easily into one core, `OVERLOADED` if one step
 * does not although other cores are free, and `CROWDING` if they are not light while the event loop stalls.
 */
export type Load = 'LIGHT' | 'HEAVY' | 'OVERLOADED' | 'CROWDING';

/** The rate that a cost allows, where `maxFps` is the present limit. 0 is no limit. */
export function limitFor(
  { slowestUs, allUs }: Cost,
  { wantedFps, maxFps, leastFps }: { wantedFps: number; maxFps: number; leastFps: number },
  yielding: boolean,
): number {
  const fullFps = (SHARE.full * 1e6) / slowestUs;
  const fits = yielding ? Math.min(fullFps, Math.max(leastFps, (SHARE.yielding * 1e6) / allUs)) : fullFps;
  if (fits >= wantedFps) return 0;
  const fps = Math.min(wantedFps, maxFps || Infinity);
  const rounded = Math.max(1, Math.floor(fits));
  return fps > HYSTERESIS * fits || rounded > HYSTERESIS * fps ? rounded : maxFps;
}

export class FrameCost {
  /** The median of the last span, so that a key frame or a hiccup does not count. */
  usual: Cost | undefined;
  private batch: { startUs: number; costs: Cost[] } | undefined;
  private stalledSinceUs: number | undefined;

  add(cost: Cost, nowUs: number): void {
    const { startUs, costs } = (this.batch ??= { startUs: nowUs, costs: [] });
    costs.push(cost);
    if (nowUs - startUs < SPAN_US) return;
    const middle = (key: keyof Cost): number =>
      percentile(
        costs.map((each) => each[key]),
        0.5,
      )!;
    this.usual = { slowestUs: middle('slowestUs'), allUs: middle('allUs') };
    this.batch = undefined;
  }

  /**
   * `stalled` is the share of the last span that the event loop lost. A codec that is `outranked` by another yields as
   * soon as this end is short of CPU, and any other once severe stalls have lasted. Undefined if there is no verdict.
   */
  load(wantedFps: number, stalled: number, outranked: boolean, nowUs: number): Load | undefined {
    const stalling = stalled >= (outranked ? STALLED.short : STALLED.severe);
    this.stalledSinceUs = stalling ? (this.stalledSinceUs ?? nowUs) : undefined;
    if (!this.usual) return undefined;
    const fullUs = (SHARE.full * 1e6) / wantedFps;
    const { slowestUs, allUs } = this.usual;
    if (this.stalledSinceUs !== undefined) {
      const lasted = outranked || nowUs - this.stalledSinceUs >= 1000 * LASTING_MS;
      return lasted && allUs > fullUs ? 'CROWDING' : undefined;
    }
    if (HYSTERESIS * allUs < fullUs) return 'LIGHT';
    return slowestUs > HYSTERESIS * fullUs && stalled < STALLED.short ? 'OVERLOADED' : 'HEAVY';
  }
}
