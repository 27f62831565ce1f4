import type { Observable, Subscription } from 'rxjs';
import { pathMachine, SILENT_US } from '../../machines/link/path.js';
import type { PathReading } from '../../model/paths/datagrams.js';
import { createStageActor, type StageEnv } from '../runtime/stage.js';
import { pathStatus } from './path-status.js';

/** Tells the path machine whenever a UDP route falls silent, is heard again, or ends. */
export class PathWatch {
  readonly actor;
  reading: PathReading | undefined;
  private watching: Subscription | undefined;

  constructor(env: StageEnv, wanted: boolean) {
    this.actor = createStageActor(pathMachine, { wanted }, env);
    this.actor.on('close', () => this.unwatch());
  }

  /** Whether media goes by UDP. */
  get carries(): boolean {
    return this.actor.getSnapshot().matches({ path: 'udp' });
  }

  /** Whether UDP gets through, carrying media or not. */
  get works(): boolean {
    return this.actor.getSnapshot().hasTag('udp-works');
  }

  want(wanted: boolean): void {
    if (wanted !== this.actor.getSnapshot().context.wanted) this.actor.send({ type: 'WANTED', wanted });
  }

  /** It lasts until the machine gives the route up. `read` is called after each reading. */
  protected watch(readings$: Observable<PathReading>, read?: () => void): void {
    let wasHeard = false;
    this.unwatch();
    this.watching = readings$.subscribe({
      next: (reading) => {
        const heard = reading.silentUs <= SILENT_US;
        this.reading = reading;
        if (heard !== wasHeard) this.actor.send({ type: heard ? 'HEARD' : 'SILENT' });
        wasHeard = heard;
        read?.();
      },
      complete: () => this.actor.send({ type: 'FAILED', reason: 'The UDP connection has failed.' }),
    });
  }

  protected unwatch(): void {
    this.watching?.unsubscribe();
  }

  status() {
    return pathStatus(this.carries ? this.reading : undefined);
  }
}
