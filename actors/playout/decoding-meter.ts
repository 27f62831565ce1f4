import type { Subscription } from 'rxjs';
import { STARVED_LOAD, type Cost } from '../../machines/playout/decoder.js';
import { percentile } from '../../model/basics/numbers.js';
import type { Surroundings } from '../../model/ports.js';

/** The cost is judged from this many frames, or from fewer once this time has passed. */
const BATCH = { frames: 30, us: 1_000_000 };

/** The time of each step, and of both with the wait between them. `encodeUs` is undefined for an overtaken frame. */
export interface FrameTimes {
  decodeUs: number;
  encodeUs: number | undefined;
  totalUs: number;
}

/** Sums up how long compressed frames take, about once a second. */
export class DecodingMeter {
  private frames: FrameTimes[] = [];
  private startUs = 0;
  private stalledUs = 0;
  private watching: Subscription | undefined;

  constructor(private readonly env: Surroundings) {}

  /** Returns the batch that this frame completes, if any. */
  add(times: FrameTimes, fps: number): Cost | undefined {
    const { frames } = this;
    const nowUs = this.env.clock.nowUs();
    if (frames.push(times) === 1) [this.startUs, this.stalledUs] = [nowUs, 0];
    const spanUs = nowUs - this.startUs;
    if (frames.length < BATCH.frames && spanUs < BATCH.us) return undefined;
    this.frames = [];
    const at = (share: number, step: keyof FrameTimes): number =>
      percentile(
        frames.flatMap((frame) => frame[step] ?? []),
        share,
      ) ?? 0;
    const decodeUs = at(0.5, 'decodeUs');
    const encodeUs = at(0.5, 'encodeUs');
    const bothUs = decodeUs + encodeUs;
    const stalled = this.watching && spanUs > 0 ? this.stalledUs / spanUs : undefined;
    // Watching takes a timer, which a relay that decodes quickly can do without.
    this.watchStalls(bothUs * fps > STARVED_LOAD.least * 1e6);
    return {
      costUs: Math.max(decodeUs, encodeUs),
      bothUs,
      fps,
      stalled,
      longUs: at(0.9, 'totalUs'),
    };
  }

  /** Forgets the frames so far. */
  reset(): void {
    this.frames = [];
    this.watchStalls(false);
  }

  private watchStalls(wanted: boolean): void {
    if (!wanted) this.watching?.unsubscribe();
    this.watching = wanted
      ? (this.watching ?? this.env.stalls$?.subscribe((us) => (this.stalledUs += us)))
      : undefined;
  }
}
