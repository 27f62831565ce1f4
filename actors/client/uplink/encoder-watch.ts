import { encoderMachine } from '../../../machines/client/encoder.js';
import { median } from '../../../model/basics/numbers.js';
import { createStageActor, type StageEnv } from '../../runtime/stage.js';

/** The cost is the median of at least this many frames and this long, so that a key frame or a hiccup does not count. */
const BATCH = { frames: 3, us: 1_000_000 };

/** Knows whether the picture's encoder is too slow. */
export class EncoderWatch {
  readonly actor;
  private batch: { startUs: number; costsUs: number[] } | undefined;

  constructor(private readonly env: StageEnv) {
    this.actor = createStageActor(encoderMachine, undefined, env);
  }

  get short(): boolean {
    return this.actor.getSnapshot().matches({ encoder: 'too-slow' });
  }

  /** Whether it is too slow even for the frames that it was left with. */
  get behind(): boolean {
    return this.actor.getSnapshot().matches({ encoder: { 'too-slow': 'behind' } });
  }

  /** Its region is among the stage's states only while it has something to say. */
  get companions() {
    return this.short ? [this.actor] : [];
  }

  note(costUs: number, facts: () => { wantedFps: number; stalled: boolean }): void {
    const nowUs = this.env.clock.nowUs();
    const { startUs, costsUs } = (this.batch ??= { startUs: nowUs, costsUs: [] });
    if (costsUs.push(costUs) < BATCH.frames || nowUs - startUs < BATCH.us) return;
    this.batch = undefined;
    this.actor.send({ type: 'COST', costUs: median(costsUs), ...facts() });
  }

  rest(): void {
    this.batch = undefined;
    if (this.short) this.actor.send({ type: 'UNUSED' });
  }
}
