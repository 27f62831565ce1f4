/**
 * Goal: even capture times for frames that say nothing of their own, and are only noticed some time after they come.
 *
 * A frame can be noticed late but never early, so stamps follow the camera's beat along the earliest sightings. The
 * capture times that a visible preview reports say how far behind the camera those are.
 *
 * Limits: a tab that has never been visible keeps a guess at that.
 */
import { median } from '../../../model/basics/numbers.js';

/** The longest believable capture delay. Beyond it, the frames' stamps are on another clock. */
export const MAX_LATENCY_US = 250_000;
/** The share of a frame's lateness that is taken to be the camera's own. */
const FOLLOW = 0.15;
/** How many frames the beat and the latency are measured over. */
const RECENT = 15;

export class FrameTimes {
  private seenUs: number[] = [];
  private beatUs = -Infinity;
  private latenciesUs: number[] = [];

  constructor(private readonly fps: number) {}

  /** For a new frame that was noticed at `seenUs`. */
  stamp(seenUs: number): number {
    const recent = (this.seenUs = [...this.seenUs, seenUs].slice(-RECENT));
    // Dim light slows a camera down, and a pause says nothing of its rate.
    const intervalUs = median(recent.slice(2).map((us, at) => (us - recent[at]!) / 2)) || 1e6 / this.fps;
    const lateUs = seenUs - this.beatUs - intervalUs;
    const onBeat = lateUs > 0 && lateUs < 0.75 * intervalUs;
    this.beatUs = onBeat ? seenUs - (1 - FOLLOW) * lateUs : seenUs;
    return Math.round(this.beatUs - median(this.latenciesUs));
  }

  /** What the browser says of the frame that was stamped last. */
  noteCaptureTime(capturedUs: number): void {
    const latencyUs = this.beatUs - capturedUs;
    if (latencyUs >= 0 && latencyUs < MAX_LATENCY_US)
      this.latenciesUs = [...this.latenciesUs, latencyUs].slice(-RECENT);
  }
}
