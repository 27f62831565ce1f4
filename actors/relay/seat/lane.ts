import { START_BPS } from '../../../machines/link/bandwidth-estimator.js';
import type { Path } from '../../../model/path.js';
import { Budget } from '../../link/budget.js';
import type { StageEnv } from '../../runtime/stage.js';

/** One path of the downlink, with the budget of the screen that it carries. */
export class Lane {
  readonly budget: Budget;
  /** That screen at its best. */
  picture = { pictureBps: START_BPS, fps: 30 };
  /** Replaced whenever frames were given up, so that the next must depend on none of them. */
  keyFrameGeneration = {};

  constructor(
    env: Omit<StageEnv, 'drops'>,
    readonly path: Path,
    /** Of the sound that shares the path with that screen. */
    soundBps: number,
  ) {
    this.budget = new Budget(env, {
      load: () => ({ ...this.picture, soundBps }),
      fills: () => false,
    });
    this.budget.actor.start();
    path.keyWanted$.subscribe(() => (this.keyFrameGeneration = {}));
  }
}
