// One stream of either UDP format: its packets put in order, the missing ones asked for, and each waited for only while it is of use.
import { clamp } from '../../model/basics/numbers.js';
import type { Clock } from '../../model/clock.js';
import type { Deadlines } from '../../model/paths/datagrams.js';
import { InOrder } from './in-order.js';
import { unwrap } from './rtp.js';

/**
 * A packet is asked for twice, a burst of losses apart, since requests and resends get lost too. The next pair
 * follows when the first would have been answered.
 */
const ASKING = { apartUs: 20_000, times: 12, atOnce: 128 };
/** Timers are late, and the sink wants its sound a moment before it writes. */
const DEADLINE_MARGIN_US = 4000;
/** The deadline follows the playout delay and the sender's stamps, so it is looked at again at least this often. */
const LONGEST_WAIT_MS = 1000;

/**
 * Opus is decoded in order, so what follows a missing packet is held for as long as that could still be heard.
 * `endUs` is where the sound that was handed on ends, which is where the missing packet begins.
 */
export const missingSoundDeadlineUs = (playout: Deadlines, endUs: number): number =>
  playout.soundDeadlineUs(endUs) - DEADLINE_MARGIN_US;

export interface Numbered {
  /** It does not wrap. */
  sequence: number;
  /** It was resent, came as a copy, or was held for one that was missing. */
  repaired: boolean;
}

export interface StreamOptions<Piece> {
  /** The most packets that are held for a missing one. */
  limit: number;
  /** On this clock: until when a packet that was missed at `missedUs` is waited for. */
  deadlineUs(missedUs: number): number;
  /** For a sender that resends what it is asked for. */
  resends?: { ask(sequences: number[]): void; roundTripUs(): number } | undefined;
  deliver(piece: Piece): void;
}

export class IncomingStream<Piece extends Numbered> {
  repairs = 0;
  readonly order: InOrder<Piece>;
  /** In rising order. */
  private readonly missing = new Map<number, { missedUs: number; askUs: number; asked: number }>();
  private highest: number | undefined;
  private timer: unknown;

  constructor(
    private readonly clock: Clock,
    private readonly options: StreamOptions<Piece>,
  ) {
    this.order = new InOrder(options.limit, (piece, waited) =>
      options.deliver(waited ? { ...piece, repaired: true } : piece),
    );
  }

  /** The whole number of a packet with these 16 bits. */
  numberOf(sequence: number): number {
    return unwrap(sequence, this.highest ?? sequence, 16);
  }

  /** Call `review` after it. */
  add(piece: Piece): void {
    const { order, missing } = this;
    const { sequence } = piece;
    // A resent packet from before the first says nothing of where the stream is now.
    if (!order.wants(sequence) || (piece.repaired && this.highest === undefined)) return;
    const nowUs = this.clock.nowUs();
    const highest = this.highest ?? sequence;
    if (sequence - highest < this.options.limit)
      for (let lost = highest + 1; lost < sequence; lost++)
        missing.set(lost, { missedUs: nowUs, askUs: nowUs, asked: 0 });
    this.highest = Math.max(highest, sequence);
    const repaired = piece.repaired || !!missing.get(sequence)?.asked;
    if (repaired) this.repairs++;
    missing.delete(sequence);
    order.add(sequence, { ...piece, repaired });
  }

  /** Gives up what is overdue, and asks for what can still come in time. */
  review(): void {
    const { clock, order, missing, options } = this;
    if (missing.size === 0) return;
    const nowUs = clock.nowUs();
    const { resends } = options;
    const roundTripUs = resends?.roundTripUs() ?? 0;
    const wanted: number[] = [];
    let nextUs = Infinity;
    for (const [sequence, gap] of missing) {
      const deadlineUs = options.deadlineUs(gap.missedUs);
      if (nextUs === Infinity && deadlineUs <= nowUs && order.wants(sequence)) order.skip();
      if (!order.wants(sequence)) {
        missing.delete(sequence);
        continue;
      }
      nextUs = Math.min(nextUs, deadlineUs);
      if (!resends || gap.asked >= ASKING.times || nowUs + roundTripUs > deadlineUs) continue;
      if (gap.askUs <= nowUs && wanted.length < ASKING.atOnce) {
        wanted.push(sequence);
        gap.asked++;
        gap.askUs = nowUs + (gap.asked % 2 === 1 ? ASKING.apartUs : Math.max(ASKING.apartUs, roundTripUs));
      }
      nextUs = Math.min(nextUs, gap.askUs);
    }
    if (wanted.length > 0) resends?.ask(wanted);
    clock.clearTimeout(this.timer);
    if (missing.size > 0)
      this.timer = clock.setTimeout(() => this.review(), clamp((nextUs - nowUs) / 1000, 1, LONGEST_WAIT_MS));
  }

  close(): void {
    this.missing.clear();
    this.clock.clearTimeout(this.timer);
  }
}
