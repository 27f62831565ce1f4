import { LASTING_MS } from '../../machines/link/cpu-pressure.js';
import { frameBudgetMachine } from '../../machines/link/frame-budget.js';
import { FrameCost, limitFor, type Cost, type Load } from '../../machines/link/frame-cost.js';
import { createStageActor, type StageEnv } from '../runtime/stage.js';
import { StallMeter } from './stall-meter.js';

/**
 * A camera with fewer frames would count as frozen. A screen is tried again sooner, since its rate changes at once and
 * without a key frame.
 */
const KINDS = { camera: { leastFps: 3, retryMs: 30_000 }, screen: { leastFps: 1, retryMs: 5000 } };

export interface FrameBudgetOptions {
  kind: keyof typeof KINDS;
  /** The rate that there would be with no limit from here. */
  wantedFps: () => number;
  /** Whether a codec that comes first is running on this computer. */
  outranked?: () => boolean;
  /** Called when `maxFps` or `sliced` has changed. */
  changed?: () => void;
}

/** Knows how many frames one codec has time for. Its machine hears only of verdicts that have changed. */
export class FrameBudget {
  readonly actor;
  private cost = new FrameCost();
  private load: Load | undefined;
  /** Watching takes a timer, so it begins with the first frame. */
  private stalls: StallMeter | undefined;
  private notedUs = -Infinity;

  constructor(
    private readonly env: Omit<StageEnv, 'drops'>,
    private readonly options: FrameBudgetOptions,
  ) {
    this.actor = createStageActor(frameBudgetMachine, { retryMs: KINDS[options.kind].retryMs }, env);
    let known = { maxFps: 0, sliced: false };
    this.actor.subscribe(() => {
      const { maxFps, sliced } = this;
      if (maxFps === known.maxFps && sliced === known.sliced) return;
      known = { maxFps, sliced };
      options.changed?.();
    });
  }

  /** 0 for no limit. */
  get maxFps(): number {
    return this.actor.getSnapshot().context.maxFps;
  }

  /** Whether frames are being left out for lack of CPU. */
  get short(): boolean {
    return this.maxFps > 0 && this.env.clock.nowUs() - this.notedUs < 1000 * LASTING_MS;
  }

  get yielding(): boolean {
    return this.actor.getSnapshot().matches({ frames: 'yielding' });
  }

  /** Whether several cores should share each frame. */
  get sliced(): boolean {
    return this.actor.getSnapshot().context.sliced && !this.yielding;
  }

  /** Its region is among the stage's states only while it has something to say. */
  get companions() {
    return this.short ? [this.actor] : [];
  }

  /** Takes the time of a frame's step, or of its two steps. */
  note(firstUs: number, secondUs = 0): void {
    if (this.actor.getSnapshot().status !== 'active') return;
    const nowUs = (this.notedUs = this.env.clock.nowUs());
    const { share } = (this.stalls ??= new StallMeter(this.env));
    const { wantedFps, outranked } = this.options;
    this.cost.add({ slowestUs: Math.max(firstUs, secondUs), allUs: firstUs + secondUs }, nowUs);
    const load = this.cost.load(wantedFps(), share, outranked?.() ?? false, nowUs);
    if (load && load !== this.load) this.actor.send({ type: (this.load = load) });
    if (this.cost.usual) this.limit(this.cost.usual);
  }

  /** Limits the rate by a cost that is known beforehand, until one has been measured. */
  expect(costUs: number): void {
    this.limit({ slowestUs: costUs, allUs: costUs });
  }

  /** Forgets what was measured, and lifts the limit. */
  rest(): void {
    if (!this.stalls && this.maxFps === 0) return;
    this.stalls?.close();
    this.stalls = this.load = undefined;
    this.cost = new FrameCost();
    this.actor.send({ type: 'UNUSED' });
  }

  close(): void {
    this.stalls?.close();
    this.actor.stop();
  }

  private limit(cost: Cost): void {
    const { kind, wantedFps } = this.options;
    const { yielding } = this;
    const rates = { wantedFps: wantedFps(), maxFps: this.maxFps, leastFps: KINDS[kind].leastFps };
    const maxFps = limitFor(cost, rates, yielding);
    if (maxFps === this.maxFps) return;
    const event = { type: 'LIMIT', maxFps, costUs: yielding ? cost.allUs : cost.slowestUs } as const;
    if (this.actor.getSnapshot().can(event)) this.actor.send(event);
  }
}
