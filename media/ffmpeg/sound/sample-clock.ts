/** Containers round their stamps, so a smaller disagreement is not a gap. */
const TOLERANCE_US = 20_000;
const PATIENCE_US = 1_000_000;

/**
 * Stamps decoded sound by its sample count. A stamp that is ahead shows a gap, and is believed at
 * once. One that is behind is believed only when a second of them agree, because some muxers leave
 * stamps that swing back by seconds within sound that is whole.
 */
export class SampleClock {
  private nextUs = 0;
  private behind = { forUs: 0, leastUs: Infinity };

  stamp(storedUs: number | undefined, durationUs: number): number {
    const lagUs = this.nextUs - (storedUs ?? this.nextUs);
    const { forUs, leastUs } = this.behind;
    this.behind = { forUs: forUs + durationUs, leastUs: Math.min(leastUs, lagUs) };
    if (lagUs < -TOLERANCE_US || (lagUs < 0 && this.nextUs === 0)) this.nextUs -= lagUs;
    const convinced = lagUs > TOLERANCE_US && forUs >= PATIENCE_US;
    if (convinced) this.nextUs -= this.behind.leastUs;
    if (convinced || lagUs <= TOLERANCE_US) this.behind = { forUs: 0, leastUs: Infinity };
    this.nextUs += durationUs;
    return this.nextUs - durationUs;
  }
}
