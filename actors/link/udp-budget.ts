import { Subscription } from 'rxjs';
import { bandwidthMachine } from '../../machines/link/bandwidth.js';
import { divide, type Division, type Losses } from '../../machines/link/protection.js';
import type { BundleSender, Delivery, SendPlan } from '../../model/datagrams.js';
import { createStageActor, type StageEnv } from '../runtime/stage.js';

/** A smaller change of the picture's bit rate is not worth telling the encoder. */
const LEAST_CHANGE = 0.03;

export interface BudgetUser {
  /** The picture at its best. */
  picture(): { fullBps: number; fps: number };
  setVideoBps(videoBps: number): void;
  /** Changes a plan before the sender follows it. */
  adjust?(plan: SendPlan): SendPlan;
}

/** While media goes by UDP, turns the sender's measurements into its plan and the picture's bit rate. */
export class UdpBudget {
  readonly actor;
  private division: Division | undefined;
  private videoBps = 0;
  /** Until they have been measured. */
  private losses: Losses = { loss: 0.01, burst: 1, roundTripUs: 50_000 };
  private subscriptions = new Subscription();

  constructor(
    private readonly env: StageEnv,
    private readonly user: BudgetUser,
  ) {
    this.actor = createStageActor(bandwidthMachine, undefined, env);
  }

  get headroomUs(): number {
    return this.division?.headroomUs ?? 0;
  }

  get atCeiling(): boolean {
    return this.division !== undefined && this.division.budgetBps >= 0.9 * this.division.ceilingBps;
  }

  start(sender: BundleSender, budgetBps: number): void {
    this.actor.send({ type: 'START', budgetBps, nowUs: this.env.clock.nowUs() });
    this.subscriptions = sender.deliveries$.subscribe((delivery) => this.read(sender, delivery));
    this.subscriptions.add(this.actor.on('rebase', () => sender.rebase()));
    this.videoBps = 0;
    this.spend(sender);
  }

  stop(): void {
    this.subscriptions.unsubscribe();
    this.division = undefined;
    this.actor.send({ type: 'STOP' });
  }

  private read(sender: BundleSender, delivery: Delivery): void {
    const ceilingBps = this.division?.ceilingBps ?? Infinity;
    this.losses = delivery;
    this.actor.send({ type: 'READING', ...delivery, ceilingBps, nowUs: this.env.clock.nowUs() });
    this.spend(sender);
  }

  private spend(sender: BundleSender): void {
    const { budgetBps } = this.actor.getSnapshot().context;
    const picture = this.user.picture();
    const { videoBps } = (this.division = divide(budgetBps, this.losses, picture));
    sender.follow(this.user.adjust?.(this.division) ?? this.division);
    const topped = videoBps === picture.fullBps && videoBps !== this.videoBps;
    if (!topped && Math.abs(videoBps - this.videoBps) < LEAST_CHANGE * this.videoBps) return;
    this.videoBps = videoBps;
    this.user.setVideoBps(videoBps);
  }
}
