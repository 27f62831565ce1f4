/** Allows `perSecond` things on average, and up to `burst` at once. */
export class TokenBucket {
  private tokens: number;
  private filledUs = -Infinity;

  constructor(private readonly rate: { perSecond: number; burst: number }) {
    this.tokens = rate.burst;
  }

  /** False, and takes nothing, when there is none. */
  take(nowUs: number): boolean {
    const earned = ((nowUs - this.filledUs) / 1e6) * this.rate.perSecond;
    this.tokens = Math.min(this.rate.burst, this.tokens + earned);
    this.filledUs = nowUs;
    if (this.tokens < 1) return false;
    this.tokens--;
    return true;
  }

  giveBack(): void {
    this.tokens++;
  }
}
