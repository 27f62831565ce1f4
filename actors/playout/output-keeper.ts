import type { LifecycleEvent, OutputEvidence } from '../../machines/playout/sink-lifecycle.js';
import { messageOf } from '../../model/errors.js';
import type { WriteResult } from '../../model/ports.js';
import type { StageEnv } from '../runtime/stage.js';

interface Output {
  open(): Promise<void>;
  write(data: Uint8Array): WriteResult;
  close(): Promise<void>;
}

/** Opens and writes a sink's output for its machine, and keeps the evidence of how that goes. */
export class OutputKeeper {
  /** Settles with the first attempt to open, whose failure is the user's to fix. */
  readonly firstOpened: Promise<void>;
  private settle: { resolve: () => void; reject: (error: unknown) => void } | undefined;
  private work = Promise.resolve();
  private turn = 0;
  private progressUs: number;
  private trouble: string | undefined = 'The output is being opened.';
  private unread = false;

  constructor(
    private readonly env: StageEnv,
    private readonly kind: 'video' | 'audio' | 'input',
    private readonly output: Output,
    private readonly tell: (event: LifecycleEvent) => void,
  ) {
    this.progressUs = env.clock.nowUs();
    this.firstOpened = new Promise((resolve, reject) => (this.settle = { resolve, reject }));
  }

  /** Attempts run one after another, and only the latest reports back. */
  open(): void {
    const turn = ++this.turn;
    this.trouble ??= `The ${this.kind} output is being restarted.`;
    this.work = this.work.then(async () => {
      if (turn !== this.turn) return;
      try {
        await this.output.open();
        if (turn !== this.turn) return;
        this.trouble = undefined;
        this.tell({ type: 'OPENED' });
        this.settle?.resolve();
      } catch (error) {
        if (turn === this.turn) this.broke(error);
        this.settle?.reject(error);
      }
    });
  }

  /** Whether the output took the data, or would have if anybody were reading. */
  write(data: Uint8Array): boolean {
    try {
      const result = this.output.write(data);
      this.unread = result === 'no-reader';
      if (result !== 'busy') this.progressUs = this.env.clock.nowUs();
      else this.env.drops.add(this.kind, 'output-busy');
      return result !== 'busy';
    } catch (error) {
      this.broke(error);
      return false;
    }
  }

  broke(error: unknown): void {
    this.trouble = messageOf(error);
    this.tell({ type: 'BROKEN', reason: this.trouble });
  }

  evidence(): OutputEvidence {
    return {
      progressAgoUs: this.env.clock.nowUs() - this.progressUs,
      trouble: this.trouble,
      unread: this.unread,
    };
  }

  close(): Promise<void> {
    this.turn++;
    return (this.work = this.work.then(() => this.output.close()));
  }
}
