import type { Subscription } from 'rxjs';
import { BandwidthEstimator, type Phase } from '../../machines/link/bandwidth-estimator.js';
import { bandwidthMachine } from '../../machines/link/bandwidth.js';
import { divide, type Load } from '../../machines/link/protection.js';
import { overflows } from '../../model/paths/delivery-meter.js';
import { NO_PLAN, type Delivery, type Path } from '../../model/paths/path.js';
import { createStageActor, type StageEnv } from '../runtime/stage.js';

/** A smaller change of the picture's bit rate is not worth telling the encoder. */
const LEAST_CHANGE = 0.03;

export interface BudgetUser {
  load(): Load;
  /** Whether unused budget may be filled to test it. A still screen must cost nothing, so it is not. */
  fills(): boolean;
  spent?(videoBps: number): void;
}

/** Turns one path's deliveries into its plan and the picture's bit rate, on any path and in either direction. */
export class Budget {
  readonly actor;
  readonly estimator = new BandwidthEstimator();
  videoBps = 0;
  /** Whether the picture gets all that it can use. */
  atCeiling = false;
  private ceilingBps = Infinity;
  private reading: Subscription | undefined;
  private path: Path | undefined;

  constructor(
    private readonly env: Omit<StageEnv, 'drops'>,
    private readonly user: BudgetUser,
  ) {
    this.actor = createStageActor(bandwidthMachine, undefined, env);
    this.actor.on('undo-cut', () => this.estimator.undoCut());
    this.actor.on('settle', () => this.estimator.settle());
  }

  /** Whether the link has shown a limit since media moved to it. */
  get limited(): boolean {
    return !this.doubted && this.phase !== 'ramping';
  }

  /** Whether the budget may be taken back in a moment. */
  get tentative(): boolean {
    return this.doubted || this.phase === 'probing';
  }

  /** Starts to find out what `path` carries. */
  use(path: Path, budgetBps = this.estimator.budgetBps): void {
    this.leave();
    this.path = path;
    this.estimator.restart(Math.min(budgetBps, divide(Infinity, path.traits, this.user.load()).ceilingBps));
    this.actor.send({ type: 'START' });
    this.reading = path.deliveries$.subscribe((delivery) => this.read(path, delivery));
    this.spend(path);
  }

  stop(): void {
    this.leave();
    this.actor.send({ type: 'STOP' });
  }

  close(): void {
    this.leave();
    this.actor.stop();
  }

  private leave(): void {
    this.reading?.unsubscribe();
    this.path?.follow(NO_PLAN);
  }

  private get doubted(): boolean {
    return this.actor.getSnapshot().matches({ bandwidth: { draining: 'doubting' } });
  }

  private get phase(): Phase {
    const [phase] = this.actor.getSnapshot().tags;
    return phase as Phase;
  }

  private read(path: Path, delivery: Delivery): void {
    const { estimator } = this;
    const nowUs = this.env.clock.nowUs();
    const { verdict: before, lagUs, sameLimit } = estimator;
    const verdict = estimator.judge(this.phase, delivery, path.traits, nowUs);
    if (verdict !== before)
      this.actor.send({
        type: verdict,
        arrivedBps: delivery.arrivedBps,
        overflows: overflows(delivery),
        lagUs,
        sameLimit,
      });
    if (this.phase === 'probing' && estimator.outgrown) this.actor.send({ type: 'widened' });
    estimator.advance(this.phase, delivery, path.traits, this.ceilingBps, nowUs);
    this.spend(path);
  }

  private spend(path: Path): void {
    const { budgetBps, paceBps } = this.estimator;
    const load = this.user.load();
    const { videoBps, ceilingBps, protection } = divide(budgetBps, path.traits, load);
    const full = videoBps === load.pictureBps;
    this.ceilingBps = ceilingBps;
    this.atCeiling = budgetBps > (1 - LEAST_CHANGE) * ceilingBps;
    if (full || Math.abs(videoBps - this.videoBps) > LEAST_CHANGE * this.videoBps) this.videoBps = videoBps;
    this.user.spent?.(this.videoBps);
    path.follow({ protection, budgetBps, paceBps, fills: !this.atCeiling && this.user.fills() });
  }
}
