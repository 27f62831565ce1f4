import type { Subscription } from 'rxjs';
import type { Source } from '../../model/ports.js';

export interface DeviceObserver<T> {
  opened(source: Source<T>): void;
  media(item: T): void;
  lost(error: unknown): void;
  ended(): void;
}

/**
 * Holds at most one open source. Opening waits for the last one to close, because a device admits
 * one user, and a source that finishes opening after it was given up is closed unseen.
 */
export class DeviceSlot<T> {
  private turn = 0;
  private source: Source<T> | undefined;
  private subscription: Subscription | undefined;
  private work = Promise.resolve();

  constructor(private readonly observer: DeviceObserver<T>) {}

  open(openSource: () => Promise<Source<T>>): void {
    const turn = ++this.turn;
    const { observer } = this;
    this.work = this.work.then(async () => {
      if (turn !== this.turn) return;
      try {
        this.source = await openSource();
      } catch (error) {
        if (turn === this.turn) observer.lost(error);
        return;
      }
      if (turn !== this.turn) return;
      observer.opened(this.source);
      this.subscription = this.source.media$.subscribe({
        next: (item) => observer.media(item),
        error: (error) => observer.lost(error),
        complete: () => observer.ended(),
      });
    });
  }

  /** Media stops at once. The promise resolves when the device has been released. */
  close(): Promise<void> {
    this.turn++;
    this.subscription?.unsubscribe();
    return (this.work = this.work.then(async () => {
      const { source } = this;
      this.source = undefined;
      // A device that is already gone may fail to close, and there is nothing more to do about it.
      await source?.close().catch(() => {});
    }));
  }
}
