import type { Subscription } from 'rxjs';
import { SPAN_US } from '../../machines/link/cpu-pressure.js';
import type { Surroundings } from '../../model/ports.js';
import { SlidingWindow } from '../runtime/sliding-window.js';

/** The one measure of a busy processor: the share of the last span that the event loop lost in stalls. */
export class StallMeter {
  private readonly stalls = new SlidingWindow(SPAN_US);
  private readonly subscription: Subscription | undefined;

  constructor(
    private readonly env: Surroundings,
    onStall?: (share: number) => void,
  ) {
    this.subscription = env.stalls$?.subscribe((us) => {
      this.stalls.add(env.clock.nowUs(), us);
      onStall?.(this.share);
    });
  }

  get share(): number {
    return this.stalls.sum(this.env.clock.nowUs()) / SPAN_US;
  }

  close(): void {
    this.subscription?.unsubscribe();
  }
}
