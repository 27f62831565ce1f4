/**
 * Goal: use nearly all of a link and keep its queue empty, whatever it loses at random.
 *
 * Each delivery gives a verdict. The bandwidth machine hears when that changes, and its state says how the budget
 * then moves. A queue that no packet escapes means that the link is full. Loss alone says nothing, unless it is heavy.
 *
 * A queue of which the call's own packets are a small part belongs to another flow, such as a download.
 * Yielding would give that flow the whole link, so the call then keeps a fixed share of it.
 *
 * Limits: beside such a flow, the call's delay is that of the full queue.
 *
 * Rejected: answering to loss in that case, as TCP does. A call's small, bursty packets lose that contest.
 */
import { clamp } from '../../model/basics/numbers.js';
import { overflows, QUEUE_SPAN_US } from '../../model/paths/delivery-meter.js';
import { QUEUED_US, type Delivery, type PathTraits } from '../../model/paths/path.js';
import { PIECE_BITS } from './protection.js';

/** Sound, its copies and a slow picture. */
export const LEAST_BPS = 150_000;
/** For a link of which nothing is known. */
export const START_BPS = 1_500_000;
/** Shares of the capacity: while a queue drains, and afterwards. */
export const USED = { draining: 0.8, holding: 0.94 };
/** Growth in the time that a queue takes to show, so that the overshoot is the same at any distance. */
const GROWTH = { ramping: 1.12, probing: 1.02 };
/** The budget grows only to this many times what was really sent, and the least on top, since unused budget is untested. */
const MOST_UNTESTED = 1.5;
/** Beyond this, loss is a policer or a tiny buffer and not bad luck. */
const HEAVY_LOSS = 0.22;
/** The call's share beside another flow. */
const SHARE = 0.45;
/** A queue that has not changed in this long, though less is sent, is another flow's. So long without one, it has left. */
export const STANDING_US = 700_000;
/** A frame leaves at this many times the budget, but hardly faster than a known link, so that sound can overtake it. */
const PACE = 4;

export type Verdict = 'steady' | 'queueing' | 'shared';
export type Phase = 'ramping' | 'holding' | 'probing' | 'draining' | 'sharing';

export class BandwidthEstimator {
  budgetBps = START_BPS;
  /** What the link carried when it was last full. Infinite while ramping. */
  capacityBps = Infinity;
  verdict: Verdict = 'steady';
  /** From a change of the budget until its queue shows. */
  lagUs = QUEUE_SPAN_US;
  /** Both, as they were before the present queue. */
  private before = { budgetBps: START_BPS, capacityBps: Infinity };
  private level = { queueUs: 0, sinceUs: 0 };
  private readUs = 0;

  get paceBps(): number {
    return Math.min(PACE * this.budgetBps, Math.max(this.budgetBps, this.capacityBps) / USED.draining);
  }

  /** The budget is far above the known capacity, or so far below it that this was not what limited it. */
  get outgrown(): boolean {
    const share = this.budgetBps / this.capacityBps;
    return share > 1 / USED.draining || share < SHARE;
  }

  /** Whether the present queue shows about the capacity that was known before it. */
  get sameLimit(): boolean {
    return Math.abs(this.capacityBps / this.before.capacityBps - 1) < 2 * (1 - USED.holding);
  }

  restart(budgetBps: number): void {
    this.before = { budgetBps: Math.max(LEAST_BPS, budgetBps), capacityBps: Infinity };
    this.verdict = 'steady';
    this.undoCut();
  }

  /** The queue went before a cut could have told, so it was a large frame or a spell of jitter. */
  undoCut(): void {
    Object.assign(this, this.before);
  }

  /** The queue has drained. */
  settle(): void {
    this.budgetBps = clamp(USED.holding * this.capacityBps, LEAST_BPS, this.before.budgetBps);
  }

  judge(phase: Phase, delivery: Delivery, { loss }: PathTraits, nowUs: number): Verdict {
    const { queueUs, recentLoss, arrivedBps, linkBps } = delivery;
    // On a slow link one packet alone is a queue. Where a queue is expected or known, half as much counts.
    const limitUs =
      (phase === 'ramping' || phase === 'holding' ? QUEUED_US : QUEUED_US / 2) +
      (PIECE_BITS * 1e6) / this.budgetBps / 2;
    const queued = queueUs > limitUs;
    if (!queued || Math.abs(queueUs - this.level.queueUs) > 2 * QUEUED_US)
      this.level = { queueUs, sinceUs: nowUs };
    if (!queued)
      return (this.verdict = recentLoss > HEAVY_LOSS && loss > HEAVY_LOSS / 3 ? 'queueing' : 'steady');
    const foreign =
      linkBps === undefined
        ? this.verdict === 'shared' || nowUs - this.level.sinceUs > STANDING_US
        : USED.draining ** 2 * linkBps > arrivedBps;
    return (this.verdict = foreign && !overflows(delivery) ? 'shared' : 'queueing');
  }

  /** Moves the budget by the rule of `phase`. More than `ceilingBps` would not be used. */
  advance(phase: Phase, delivery: Delivery, traits: PathTraits, ceilingBps: number, nowUs: number): void {
    const { budgetBps } = this;
    this.lagUs = traits.roundTripUs + QUEUE_SPAN_US;
    const steps = Math.min(1, (nowUs - this.readUs) / this.lagUs);
    const grown = (growth: number): number =>
      Math.max(
        budgetBps,
        Math.min(budgetBps * growth ** steps, LEAST_BPS + MOST_UNTESTED * delivery.sentBps),
      );
    this.readUs = nowUs;
    if (phase === 'ramping') this.capacityBps = Infinity;
    if (phase === 'ramping' || phase === 'probing') this.budgetBps = grown(GROWTH[phase]);
    if (phase === 'draining') {
      this.capacityBps = this.carriedBps(delivery, traits);
      this.budgetBps = Math.min(this.before.budgetBps, USED.draining * this.capacityBps);
    }
    if (phase === 'sharing' && delivery.linkBps !== undefined) {
      this.capacityBps = delivery.linkBps;
      const wantedBps = clamp(2 * LEAST_BPS, SHARE * delivery.linkBps, delivery.linkBps * USED.draining ** 2);
      this.budgetBps = clamp(wantedBps, budgetBps / GROWTH.ramping ** steps, grown(GROWTH.ramping));
    }
    this.budgetBps = Math.max(LEAST_BPS, Math.min(this.budgetBps, ceilingBps));
    if (phase !== 'draining') this.before = { budgetBps: this.budgetBps, capacityBps: this.capacityBps };
  }

  private carriedBps(delivery: Delivery, { loss }: PathTraits): number {
    // While far less is sent than the budget allows, and all of it arrives, that is no measure of the link.
    if (!overflows(delivery) && delivery.sentBps < USED.draining * this.budgetBps)
      return this.budgetBps / USED.draining;
    // Random loss may lie behind the bottleneck, so it is added back.
    const crossedBps = delivery.arrivedBps / (1 - Math.min(loss, delivery.recentLoss, HEAVY_LOSS / 2));
    return Math.min(crossedBps, delivery.linkBps ?? Infinity);
  }
}
