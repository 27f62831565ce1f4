import { processorMachine, STALLED } from '../../machines/link/cpu-pressure.js';
import { createStageActor, type StageEnv } from '../runtime/stage.js';
import { StallMeter } from './stall-meter.js';

/** The key `short_of_cpu` of either end's `status`. */
export const endsShortOfCpu = (short: Record<'client' | 'relay', boolean | undefined>) =>
  (['client', 'relay'] as const).filter((end) => short[end]);

/** Knows whether this end is short of CPU. */
export class ProcessorWatch {
  readonly actor;
  private readonly stalls: StallMeter;

  constructor(env: StageEnv & { stage: string }) {
    this.actor = createStageActor(processorMachine, undefined, env);
    this.stalls = new StallMeter(env, (share) => {
      if (share >= STALLED.short) this.actor.send({ type: 'STALLED', share });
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
    this.stalls.close();
    this.actor.stop();
  }
}
