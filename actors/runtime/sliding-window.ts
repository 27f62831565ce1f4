/** Values of the last `spanUs`, for rates and meters. */
export class SlidingWindow {
  private readonly entries: { atUs: number; value: number }[] = [];

  constructor(private readonly spanUs: number) {}

  add(nowUs: number, value = 1): void {
    this.entries.push({ atUs: nowUs, value });
    this.expire(nowUs);
  }

  isEmpty(nowUs: number): boolean {
    this.expire(nowUs);
    return this.entries.length === 0;
  }

  max(nowUs: number): number {
    this.expire(nowUs);
    return this.entries.reduce((max, { value }) => Math.max(max, value), 0);
  }

  sum(nowUs: number): number {
    this.expire(nowUs);
    return this.entries.reduce((sum, { value }) => sum + value, 0);
  }

  mean(nowUs: number): number | undefined {
    return this.isEmpty(nowUs) ? undefined : this.sum(nowUs) / this.entries.length;
  }

  /** Entries a second, to one decimal. It is measured between entries, so it is right from the start. */
  perSecond(nowUs: number): number {
    this.expire(nowUs);
    const spanUs = (this.entries.at(-1)?.atUs ?? 0) - (this.entries[0]?.atUs ?? 0);
    return spanUs > 0 ? Math.round(((this.entries.length - 1) * 1e7) / spanUs) / 10 : 0;
  }

  private expire(nowUs: number): void {
    while (this.entries[0] && nowUs - this.entries[0].atUs > this.spanUs) this.entries.shift();
  }
}
