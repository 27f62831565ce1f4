import type { Client } from '../../actors/client/client.js';
import type { Relay } from '../../actors/relay/relay.js';
import type { Clock } from '../../model/clock.js';
import { isTrouble } from '../../model/drops.js';
import { pcmDurationUs } from '../../model/media.js';
import { percentile, skewInWords } from '../../model/basics/numbers.js';

/** About an hour of frames. */
const MAX_SAMPLES = 100_000;

/** The demo's status line and summary, from what the relay's sinks were handed. */
export class DemoReport {
  private frames = 0;
  private soundUs = 0;
  private readonly delaysMs: number[] = [];
  private readonly skewsMs: number[] = [];
  private sound: { atUs: number; delayMs: number } | undefined;
  private readonly startUs: number;

  constructor(
    private readonly relay: Relay,
    private readonly client: Client,
    private readonly clock: Clock,
  ) {
    this.startUs = clock.nowUs();
    const keep = (samples: number[], value: number) => samples.length < MAX_SAMPLES && samples.push(value);
    relay.streams.audioHandoffs$.subscribe(({ data, atUs, live }) => {
      if (!live) return;
      this.soundUs += pcmDurationUs(data);
      this.sound = { atUs, delayMs: (atUs - live.capturedUs) / 1000 };
      if (this.frames === 0) keep(this.delaysMs, this.sound.delayMs);
    });
    relay.streams.videoHandoffs$.subscribe(({ atUs, live }) => {
      if (!live) return;
      const delayMs = (atUs - live.capturedUs) / 1000;
      this.frames++;
      keep(this.delaysMs, delayMs);
      if (this.sound && atUs - this.sound.atUs < 20_000) keep(this.skewsMs, this.sound.delayMs - delayMs);
    });
  }

  get empty(): boolean {
    return this.frames === 0 && this.soundUs === 0;
  }

  status(): string {
    const { health, fps, delay_ms: delay, skew_ms: skew } = this.relay.status();
    const figures = [
      `${((this.clock.nowUs() - this.startUs) / 1e6).toFixed(0)} s`,
      health,
      `${fps.toFixed(0)} fps`,
      delay !== null && `delay ${delay.toFixed(0)} ms`,
      skew !== null && `skew ${skewInWords(skew)}`,
      `drops ${this.drops().reduce((sum, [, count]) => sum + count, 0)}`,
    ];
    return figures.filter(Boolean).join(' | ');
  }

  summary(recording: string): string {
    const at = (samples: number[], fraction: number) =>
      `${(percentile(samples, fraction) ?? 0).toFixed(1)} ms`;
    const { delaysMs, skewsMs } = this;
    const skew = `median ${skewInWords(percentile(skewsMs, 0.5) ?? 0)}, p95 ${at(skewsMs.map(Math.abs), 0.95)}`;
    const drops = this.drops().map(([reason, count]) => `${count} ${reason}`);
    return [
      `Carried:   ${this.frames} frames and ${(this.soundUs / 1e6).toFixed(1)} s of sound`,
      `Delay:     median ${at(delaysMs, 0.5)}, p95 ${at(delaysMs, 0.95)}, from capture to sink`,
      `Skew:      ${skewsMs.length > 0 ? skew : 'none to measure without both picture and sound'}`,
      `Drops:     ${drops.join(', ') || 'none'}`,
      `Recording: ${recording}`,
    ].join('\n');
  }

  private drops(): [string, number][] {
    const ends = [this.client.status().drops, this.relay.status().drops];
    return ends.flatMap((drops) => Object.entries(drops)).filter(([reason]) => isTrouble(reason));
  }
}
