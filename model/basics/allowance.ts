import { clamp } from './numbers.js';

/** What is not spent in this time is forgotten, so that it never leaves in a burst. So is a debt. */
const MEMORY_US = { saved: 45_000, owed: 200_000 };

/** The bytes that a bit rate has earned and that have not been sent. */
export class Allowance {
  private bytes = 0;
  private atUs = 0;

  /** Returns what is left, which is negative after a large frame. */
  spend(bytes: number, bitsPerSecond: number, nowUs: number): number {
    if (bitsPerSecond === Infinity) return 0;
    const bytesIn = (us: number): number => (bitsPerSecond * us) / 8e6;
    const earned = this.bytes + bytesIn(nowUs - this.atUs);
    this.atUs = nowUs;
    return (this.bytes = clamp(earned, -bytesIn(MEMORY_US.owed), bytesIn(MEMORY_US.saved)) - bytes);
  }
}
