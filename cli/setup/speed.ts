// Where setup gets this computer's speed from.
import { messageOf } from '../../model/errors.js';
import type { Speed } from '../../model/measuring/speed.js';
import type { Root } from '../../setup/root.js';
import { isRunning } from '../../setup/running-system.js';
import { speedStoreOf } from '../../setup/state-folder.js';

export interface FoundSpeed {
  speed?: Speed;
  /** Whether it has just been measured, and so is not stored yet. */
  fresh?: boolean;
  notes: string[];
}

/** The stored speed, or else a new measurement. Setup goes on without one. */
export async function findSpeed(root: Root): Promise<FoundSpeed> {
  const stored = speedStoreOf(root).load();
  if (stored) return { speed: stored, notes: [] };
  // An image is prepared on another computer than the one that will run it.
  if (!isRunning(root))
    return {
      notes: ['This system is not running, so its speed is not measured. Run setup again when it is.'],
    };
  try {
    return {
      speed: await (await import('../commands/speed.js')).measureThisComputer(),
      fresh: true,
      notes: [],
    };
  } catch (error) {
    return { notes: [messageOf(error)] };
  }
}
