/** Frames that may be saved up, so that a jittery camera at the right rate loses none. */
const BURST = 3;
/** Less than a whole frame, so that a source at twice the rate is halved evenly despite jitter. */
const ENOUGH = 0.75;

/** Thins a source down to `fps`, by capture stamps. */
export class FrameRateLimiter {
  private credit = 1;
  private lastUs: number | undefined;

  constructor(private readonly fps: number) {}

  admits(stampUs: number): boolean {
    const elapsedUs = Math.max(0, stampUs - (this.lastUs ?? stampUs));
    this.lastUs = stampUs;
    // The extra 0.1% covers a camera whose crystal runs fast.
    this.credit = Math.min(BURST, this.credit + (elapsedUs * this.fps * 1.001) / 1e6);
    if (this.credit < ENOUGH) return false;
    this.credit--;
    return true;
  }
}
