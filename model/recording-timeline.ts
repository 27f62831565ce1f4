/** The time line of a recording, from which its pauses are cut. Times are on the relay's clock. */
export class RecordingTimeline {
  /** Time 0. Unless set, that of the first media. */
  originUs: number | undefined;
  private readonly pauses: { fromUs: number; toUs: number }[] = [];

  get paused(): boolean {
    return this.pauses.at(-1)?.toUs === Infinity;
  }

  pause(atUs: number): void {
    if (!this.paused) this.pauses.push({ fromUs: atUs, toUs: Infinity });
  }

  resume(atUs: number): void {
    if (this.paused) this.pauses.at(-1)!.toUs = atUs;
  }

  /** Undefined for a moment that is not in the recording. Sound is handed over early, so this goes by its stamp. */
  place(atUs: number): number | undefined {
    let timeUs = atUs - (this.originUs ??= atUs);
    for (const { fromUs, toUs } of this.pauses) {
      if (atUs >= fromUs && atUs < toUs) return undefined;
      if (atUs >= toUs) timeUs -= Math.max(0, toUs - Math.max(fromUs, this.originUs));
    }
    return timeUs < 0 ? undefined : timeUs;
  }
}
