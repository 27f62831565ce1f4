/** How far ahead of its rate the stream may be. */
const CREDIT_US = 50_000;

/** Spaces out a screen's frames, so that they keep to the link's bit rate and to the frame budget. */
export class ScreenPacer {
  /** When all that was sent would have left at the bit rate. */
  private paidUs = -Infinity;
  private begunUs = -Infinity;

  /** `maxFps` is 0 for no limit. */
  hasRoom(nowUs: number, maxFps: number): boolean {
    return this.paidUs < nowUs + CREDIT_US && nowUs - this.begunUs >= 1e6 / (maxFps || Infinity);
  }

  begin(nowUs: number): void {
    this.begunUs = nowUs;
  }

  /** `linkUs` is the frame's length at the present bit rate. */
  pay(linkUs: number, nowUs: number): void {
    this.paidUs = Math.max(this.paidUs, nowUs - CREDIT_US) + linkUs;
  }
}
