import { returnPathMachine } from '../../../machines/relay/seat/return-path.js';
import type { ScreenRate } from '../../../machines/relay/seat/screen-rate.js';
import type { BundleSender, PathReading, ReturnRoute, SendPlan } from '../../../model/datagrams.js';
import { pathStatus } from '../../link/path-status.js';
import { createStageActor, type StageEnv } from '../../runtime/stage.js';
import { UdpBudget } from '../../link/udp-budget.js';

const START_BPS = 2_000_000;
/**
 * Once the link's limit is known, a frame leaves hardly faster than that, so that no sound queues behind it.
 * A keystroke's small frame may be sent twice over, but no more: a screen has no steady rate to fill.
 */
const PLAN = { limitedPace: 1.25, mostRepair: 1 };

/** The way back on one UDP connection. It ends with that. */
export class ReturnPath {
  readonly actor;
  readonly budget: UdpBudget;
  readonly sender: BundleSender;
  /** The screen that is sent, at its best. */
  picture: Pick<ScreenRate, 'fullBps' | 'fps'> = { fullBps: START_BPS, fps: 30 };
  videoBps = 0;
  /** The playout delay in which the last copy of a packet of sound is still heard. */
  headroomUs = 0;
  /** Replaced whenever frames were given up, so that the next must depend on none of them. */
  chain = {};
  private reading: PathReading | undefined;

  constructor(env: StageEnv, { readings$, sender }: ReturnRoute) {
    this.sender = sender;
    const actor = (this.actor = createStageActor(returnPathMachine, undefined, env));
    const budget = (this.budget = new UdpBudget(
      { ...env, stage: returnPathMachine.id },
      {
        picture: () => this.picture,
        setVideoBps: (videoBps) => (this.videoBps = videoBps),
        adjust: (plan) => this.adjust(plan),
      },
    ));
    actor.on('start', () => budget.start(sender, START_BPS));
    actor.on('stop', () => {
      budget.stop();
      sender.withdraw('video');
      sender.withdraw('audio');
    });
    budget.actor.start();
    actor.start();
    sender.keyWanted$.subscribe(() => (this.chain = {}));
    readings$.subscribe({
      next: (reading) => {
        this.reading = reading;
        actor.send({ type: 'READING', silentUs: reading.silentUs, roundTripUs: reading.roundTripUs });
      },
      complete: () => {
        actor.send({ type: 'ENDED' });
        actor.stop();
        budget.actor.stop();
      },
    });
  }

  get carries(): boolean {
    return this.actor.getSnapshot().matches({ 'way-back': 'udp' });
  }

  /** How long the oldest unconfirmed packet has waited, beyond the round trip. */
  get queuedUs(): number {
    return this.sender.inFlight().ageUs - (this.reading?.roundTripUs ?? 0);
  }

  status() {
    return pathStatus(this.carries ? this.reading : undefined);
  }

  private adjust(plan: SendPlan): SendPlan {
    const limited = !this.budget.actor.getSnapshot().matches({ bandwidth: 'ramping' });
    this.headroomUs = plan.soundCopiesUs.at(-1) ?? 0;
    return {
      ...plan,
      mostRepair: Math.min(plan.mostRepair, PLAN.mostRepair),
      ...(limited && { pace: PLAN.limitedPace }),
    };
  }
}
