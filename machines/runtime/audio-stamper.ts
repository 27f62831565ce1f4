/**
 * Goal: stamps that follow the sample count, and yet stay on the monotonic clock for hours.
 *
 * A source's own reading can only be late, never early, so the lowest recent error is the truth and
 * the rest is delivery jitter. Stamps slew towards that floor.
 *
 * Limits: slewing is at most 0.2%. A larger error is stepped over and counted: forwards by leaving
 * a gap, backwards by trimming sound, since stamps only rise.
 *
 * Rejected: stamping each buffer as it arrives, which turns delivery jitter into gaps and overlaps.
 */
import { clamp } from '../../model/basics/numbers.js';

const MAX_SLEW = 0.002;
const SLEW_TIME_CONSTANT_US = 2_000_000;
/** The floor is the lowest error of this period and the one before. */
const PERIOD_US = 500_000;
/** An error of the floor that would take too long to slew away. */
const STEP_US = 8_000;
/** Lateness that counts as a real gap. It doubles for a source that proves to be merely jittery. */
const GAP_US = 25_000;
const MAX_GAP_US = 400_000;

export interface AudioStamp {
  capturedUs: number;
  /** How much to cut from the start of the buffer. `capturedUs` is for what remains. */
  trimUs: number;
  corrected: boolean;
}

export class AudioStamper {
  private nextUs: number | undefined;
  private floorUs = Infinity;
  private previousFloorUs = 0;
  private periodUs = 0;
  private gapUs = GAP_US;
  private steppedAtUs = -Infinity;

  /** Whether this reading would be taken for a start or a gap, so that it pays to wait for a better one. */
  doubts(observedUs: number): boolean {
    return this.nextUs === undefined || observedUs - this.nextUs > this.gapUs;
  }

  stamp(observedUs: number, durationUs: number): AudioStamp {
    const startUs = this.nextUs ?? observedUs;
    const errorUs = observedUs - startUs;

    if (errorUs < -STEP_US) {
      // Sound that runs ahead just after a gap shows that the gap was only a slow delivery.
      if (startUs - this.steppedAtUs < 2 * PERIOD_US) this.gapUs = Math.min(MAX_GAP_US, 2 * this.gapUs);
      this.steppedAtUs = -Infinity;
      const trimUs = Math.min(-errorUs, durationUs);
      return this.restartAt(startUs, durationUs, trimUs);
    }

    this.floorUs = Math.min(this.floorUs, errorUs);
    const floorUs = Math.min(this.floorUs, this.previousFloorUs);
    if (errorUs > this.gapUs || floorUs > STEP_US) {
      this.steppedAtUs = observedUs;
      return this.restartAt(errorUs > this.gapUs ? observedUs : startUs + floorUs, durationUs, 0);
    }

    const slewUs = durationUs * clamp(floorUs / SLEW_TIME_CONSTANT_US, -MAX_SLEW, MAX_SLEW);
    this.nextUs = startUs + durationUs + slewUs;
    this.floorUs -= slewUs;
    this.previousFloorUs -= slewUs;
    this.periodUs += durationUs;
    if (this.periodUs >= PERIOD_US) this.startPeriod(this.floorUs);
    return { capturedUs: startUs, trimUs: 0, corrected: false };
  }

  private restartAt(capturedUs: number, durationUs: number, trimUs: number): AudioStamp {
    this.nextUs = capturedUs + durationUs - trimUs;
    this.startPeriod(0);
    return { capturedUs, trimUs, corrected: true };
  }

  private startPeriod(previousFloorUs: number): void {
    this.previousFloorUs = previousFloorUs;
    this.floorUs = Infinity;
    this.periodUs = 0;
  }
}
