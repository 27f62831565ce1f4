/**
 * The lowest value of the last one to two periods. Given arrival time minus stamp, it estimates the offset
 * between two clocks.
 */
export class SlidingMinimum {
  private lows = [Infinity, Infinity];
  private period = -Infinity;

  constructor(private readonly periodUs: number) {}

  add(value: number, nowUs: number): number {
    const period = Math.floor(nowUs / this.periodUs);
    if (period !== this.period) {
      this.period = period;
      this.lows = [this.lows[1]!, Infinity];
    }
    this.lows[1] = Math.min(this.lows[1]!, value);
    return Math.min(...this.lows);
  }
}
