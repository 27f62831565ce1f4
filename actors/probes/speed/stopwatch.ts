import type { Clock } from '../../../model/clock.js';
import type { Cost } from '../../../model/measuring/speed.js';

function cpuUs(): number {
  const { user, system } = process.cpuUsage();
  return user + system;
}

/** Times one step again and again. Nothing else in the process may work meanwhile. */
export class Stopwatch {
  private runs = 0;
  private wallUs = 0;
  private cpuUs = 0;

  constructor(private readonly clock: Clock) {}

  /** A mean, since a median would leave out the waits for a quota. */
  get mean(): Cost {
    const each = (totalUs: number): number => Math.max(1, Math.round(totalUs / this.runs));
    return { wallUs: each(this.wallUs), cpuUs: each(this.cpuUs) };
  }

  async time(step: () => Promise<unknown>): Promise<void> {
    const start = { wallUs: this.clock.nowUs(), cpuUs: cpuUs() };
    await step();
    this.wallUs += this.clock.nowUs() - start.wallUs;
    this.cpuUs += cpuUs() - start.cpuUs;
    this.runs++;
  }
}
