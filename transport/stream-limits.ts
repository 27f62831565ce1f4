import type { Clock } from '../model/clock.js';
import { MAX_CONTROL_BYTES, MAX_MESSAGE_BYTES } from '../model/limits.js';
import { TokenBucket } from '../model/basics/token-bucket.js';

/** The quickest mice report 8,000 times a second. */
export const MESSAGE_RATE = { perSecond: 10_000, burst: 10_000 };

/**
 * What the relay reads from one stream, on any transport. A stream that breaks a limit is ended.
 *
 * Only the one caller that owns the call may send long messages, so the relay's memory does not grow
 * with the number of callers.
 */
export class StreamLimits {
  private readonly messages = new TokenBucket(MESSAGE_RATE);

  constructor(
    private readonly clock: Clock,
    public maxBytes = MAX_CONTROL_BYTES,
  ) {}

  /** To be told of each message that the relay sends. */
  sent({ type }: { type: string }): void {
    if (type === 'welcome') this.maxBytes = MAX_MESSAGE_BYTES;
  }

  /** Counts a message that has come. Answers with the limit that it breaks, if any. */
  breach(bytes: number): string | undefined {
    if (bytes > this.maxBytes) return this.tooLong;
    if (this.messages.take(this.clock.nowUs())) return undefined;
    return `It sent over ${MESSAGE_RATE.perSecond} messages a second.`;
  }

  get tooLong(): string {
    return `It sent a message of over ${this.maxBytes >> 10} kB.`;
  }
}
