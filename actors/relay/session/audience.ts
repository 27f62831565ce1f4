/**
 * Goal: nobody sees, hears, records or types without being named.
 *
 * Limits: the list is read four times a second, so whatever is briefer stays on it for `GLANCE_US`.
 */
import type { Clock } from '../../../model/clock.js';
import type { CommandWay } from '../../../model/operator.js';
import type { Feed } from '../../../model/seat.js';
import { UNPAIRED, type Watcher } from '../../../model/watchers.js';

/** Long enough to be read, and to join the looks of a page that keeps asking. */
export const GLANCE_US = 5_000_000;

export interface RecordingFacts {
  by: CommandWay | 'settings';
  feed: Feed | null;
}

/** What operators do. The stages that know it may run in other processes, on the same clock. */
export interface OperatorFacts {
  /** When each way last asked for a preview. */
  previewedUs: Partial<Record<CommandWay, number>>;
  recording: (RecordingFacts & { paused: boolean }) | undefined;
  /** The latest recording, which may have ended. */
  lastStarted: (RecordingFacts & { atUs: number }) | undefined;
}

interface Stream extends Watcher {
  /** That of the call which it says it belongs to. */
  callerId: string;
  beganUs: number;
  open: boolean;
}

export class Audience {
  private streams: Stream[] = [];

  constructor(
    private readonly clock: Clock,
    private readonly operators: () => OperatorFacts,
  ) {}

  /** Lists a stream of the seat. Returns the function to call when it ends. */
  join(watcher: Watcher, callerId: string): () => void {
    const stream = { ...watcher, callerId, beganUs: this.clock.nowUs(), open: true };
    const replaced = (other: Stream) =>
      !other.open && other.callerId === callerId && other.does === stream.does;
    this.streams = [...this.listed().filter((other) => !replaced(other)), stream];
    return () => (stream.open = false);
  }

  /** Everybody, or with `callerId` everybody but that caller. */
  watchers(callerId?: string): Watcher[] {
    const others = this.listed().filter((stream) => stream.callerId !== callerId);
    const all = [...this.recorders(), ...this.previewers(), ...others];
    return [...new Map(all.map(({ name, does }) => [`${name} ${does}`, { name, does }])).values()];
  }

  private isRecent(atUs: number): boolean {
    return this.clock.nowUs() - atUs < GLANCE_US;
  }

  private listed(): Stream[] {
    return this.streams.filter(({ open, beganUs }) => open || this.isRecent(beganUs));
  }

  private previewers(): Watcher[] {
    return Object.entries(this.operators().previewedUs)
      .filter(([, atUs]) => this.isRecent(atUs))
      .map(([way]) => ({ name: UNPAIRED[way as CommandWay], does: 'preview' }));
  }

  private recorders(): Watcher[] {
    const { recording, lastStarted } = this.operators();
    const shown = recording ?? (lastStarted && this.isRecent(lastStarted.atUs) ? lastStarted : undefined);
    if (!shown) return [];
    const name = UNPAIRED[shown.by];
    if (recording?.paused) return [{ name, does: 'paused-recording' }];
    const call: Watcher = { name, does: 'recording' };
    return shown.feed ? [call, { name, does: `recording-${shown.feed}` }] : [call];
  }
}
