/**
 * Goal: a browser's picture stays fresh on a lossy link.
 *
 * Browsers repair H.264 only by resending, so each lost packet holds its frame up for a round trip. A frame of
 * fewer packets is hit less often, and its resend queues behind less.
 *
 * Limits: `farcam send` has error correction, and does not use this.
 */

/** The share of the full bit rate from each loss on. A step is left again at half of that loss. */
const STEPS = [
  { fromLoss: 0.005, share: 0.55 },
  { fromLoss: 0.035, share: 0.35 },
];
/** Long enough to hold several losses at the first step. */
const MEMORY_US = 4_000_000;

export class LossLimit {
  private step = -1;
  private loss = 0;
  private atUs: number | undefined;

  get share(): number {
    return STEPS[this.step]?.share ?? 1;
  }

  note(loss: number, nowUs: number): void {
    this.loss += (loss - this.loss) * Math.min(1, (nowUs - (this.atUs ?? nowUs)) / MEMORY_US);
    this.atUs = nowUs;
    this.step = STEPS.findLastIndex(
      ({ fromLoss }, at) => this.loss >= (at <= this.step ? 0.5 : 1) * fromLoss,
    );
  }
}
