import type { Surroundings } from '../../model/ports.js';
import { watchersInWords, type Watcher } from '../../model/watchers.js';

/** A line scrolls away, so it is repeated while it holds. */
const REMINDER_US = 60_000_000;

/** Logs each change of who watches. Its lines have no topic, since a line that was left out would hide somebody. */
export class WatcherLog {
  private said = '';
  private saidUs = 0;

  constructor(
    private readonly env: Surroundings,
    /** The line for when the last of them has stopped. */
    private readonly nobody: string,
  ) {}

  note(watchers: readonly Watcher[]): void {
    const words = watchersInWords(watchers).join(' ');
    if (words !== this.said) this.say(words);
  }

  remind(): void {
    if (this.said && this.env.clock.nowUs() - this.saidUs > REMINDER_US) this.say(this.said);
  }

  private say(words: string): void {
    this.said = words;
    this.saidUs = this.env.clock.nowUs();
    this.env.log('info', words || this.nobody);
  }
}
