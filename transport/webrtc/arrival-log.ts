import type { PathFigures } from '../../model/paths/datagrams.js';
import { unwrap } from './rtp.js';

/** Packets whose arrival is remembered. */
const KEPT = 1024;
const FIGURES = { periodUs: 1_000_000, periods: 5 };

/** A packet from before the first may have a negative number. */
const slotOf = (number: number): number => ((number % KEPT) + KEPT) % KEPT;

/** When each packet came, by a sequence number that counts all of a connection's packets. */
export class ArrivalLog {
  /** Undefined before the first packet. */
  highest: number | undefined;
  /** Two rings, with a slot for each packet. A map would be rebuilt over and over, in V8's old generation. */
  private readonly numbers = new Float64Array(KEPT).fill(NaN);
  private readonly timesUs = new Float64Array(KEPT);
  /** Running totals, as they stood at the start of each recent period. */
  private readonly marks: { atUs: number; highest: number; packets: number; bytes: number }[] = [];
  private packets = 0;
  private bytes = 0;

  /** `sequence` has 16 bits. */
  add(sequence: number, bytes: number, nowUs: number): void {
    const number = unwrap(sequence, this.highest ?? sequence, 16);
    const before = this.highest ?? number - 1;
    if (number <= before - KEPT || this.timeUs(number) !== undefined) return;
    this.mark(before, nowUs);
    this.numbers[slotOf(number)] = number;
    this.timesUs[slotOf(number)] = nowUs;
    this.highest = Math.max(before, number);
    this.packets++;
    this.bytes += bytes;
  }

  /** Undefined if it has not come, or came long ago. */
  timeUs(number: number): number | undefined {
    const recent = number > (this.highest ?? number) - KEPT;
    return recent && this.numbers[slotOf(number)] === number ? this.timesUs[slotOf(number)] : undefined;
  }

  figures(nowUs: number): Omit<PathFigures, 'repairs'> {
    const { highest = 0, marks } = this;
    if (marks.length > 0) this.mark(highest, nowUs);
    const [oldest] = marks;
    const recent = marks.at(-2) ?? oldest;
    if (!oldest || !recent || nowUs === recent.atUs) return { loss: 0, bitsPerSecond: 0 };
    const expected = highest - oldest.highest;
    return {
      loss: expected > 0 ? Math.max(0, 1 - (this.packets - oldest.packets) / expected) : 0,
      bitsPerSecond: ((this.bytes - recent.bytes) * 8e6) / (nowUs - recent.atUs),
    };
  }

  private mark(highest: number, nowUs: number): void {
    const { marks, packets, bytes } = this;
    if (nowUs - (marks.at(-1)?.atUs ?? -Infinity) < FIGURES.periodUs) return;
    if (marks.push({ atUs: nowUs, highest, packets, bytes }) > FIGURES.periods) marks.shift();
  }
}
