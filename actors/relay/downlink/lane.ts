import { START_BPS } from '../../../machines/link/bandwidth-estimator.js';
import { OPUS_BITS_PER_SECOND } from '../../../model/codecs.js';
import type { Path } from '../../../model/paths/path.js';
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
  ) {
    this.budget = new Budget(env, {
      // Sound on a stream of its own crosses the same link, so room is left for it there too.
      load: () => ({ ...this.picture, soundBps: OPUS_BITS_PER_SECOND }),
      fills: () => false,
    });
    this.budget.actor.start();
    path.keyWanted$.subscribe(() => (this.keyFrameGeneration = {}));
  }
}
