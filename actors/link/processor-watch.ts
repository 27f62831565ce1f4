import type { Subscription } from 'rxjs';
import { processorMachine, STALLS_SPAN_US } from '../../machines/link/cpu-pressure.js';
import { SlidingWindow } from '../runtime/sliding-window.js';
import { createStageActor, type StageEnv } from '../runtime/stage.js';

/** The key `short_of_cpu` of either end's `status`. */
export const endsShortOfCpu = (short: Record<'client' | 'relay', boolean | undefined>) =>
  (['client', 'relay'] as const).filter((end) => short[end]);

/** Knows whether this end is short of processor time. */
export class ProcessorWatch {
  readonly actor;
  private readonly subscription: Subscription | undefined;

  constructor(env: StageEnv & { stage: string }) {
    const stalls = new SlidingWindow(STALLS_SPAN_US);
    const actor = (this.actor = createStageActor(processorMachine, undefined, env));
    this.subscription = env.stalls$?.subscribe((us) => {
      const nowUs = env.clock.nowUs();
      stalls.add(nowUs, us);
      actor.send({ type: 'STALLED', totalUs: stalls.sum(nowUs) });
    });
  }

  get short(): boolean {
    return this.actor.getSnapshot().matches({ processor: 'short' });
  }

  /** Its region is among the stage's states only while it has something to say. */
  get companions() {
    return this.short ? [this.actor] : [];
  }

  close(): void {
    this.subscription?.unsubscribe();
    this.actor.stop();
  }
}
