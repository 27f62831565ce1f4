// Tells a sender when each packet came, which its congestion control lives on
// (draft-holmer-rmcat-transport-wide-cc-extensions-01, section 3.1).
import { clamp } from '../../../model/basics/numbers.js';
import { unwrap } from '../rtp.js';
import { writeTransportFeedback } from './rtcp.js';

const TICK_US = 250;
/** The reference time counts in 64 ms. */
const TICKS_PER_REFERENCE = 256;
/** So many fit in one datagram even with two bytes for each. */
const MAX_LISTED = 400;
/** Arrivals that may wait for a report. */
const MAX_PENDING = 4 * MAX_LISTED;
const STATUS = { missing: 0, smallDelta: 1, largeDelta: 2 };
/** The one kind of chunk that is used: a vector of seven statuses, each of two bits. */
const CHUNK = { header: 0xc000, statuses: 7 };

export class TransportFeedback {
  private readonly pendingUs = new Map<number, number>();
  /** The first number that has not been reported. */
  private next: number | undefined;
  private highest = -Infinity;
  private reports = 0;

  /** `sequence` has 16 bits. A packet that has been reported as missing stays so. */
  add(sequence: number, nowUs: number): void {
    const number = this.next === undefined ? sequence : unwrap(sequence, this.highest, 16);
    if (this.next === undefined || number - this.next >= MAX_PENDING) {
      this.pendingUs.clear();
      this.next = number;
    }
    if (number < this.next || this.pendingUs.has(number)) return;
    this.pendingUs.set(number, nowUs);
    this.highest = Math.max(this.highest, number);
  }

  /** Messages about all that has come since the last call. `ssrc` is that of any of the sender's streams. */
  take(ssrc: number): Uint8Array[] {
    const messages: Uint8Array[] = [];
    while (this.next !== undefined && this.next <= this.highest) {
      const first = this.next;
      const length = Math.min(MAX_LISTED, this.highest + 1 - first);
      const timesUs = Array.from({ length }, (_, at) => this.pendingUs.get(first + at));
      const firstUs = timesUs.find((us) => us !== undefined);
      if (firstUs !== undefined) messages.push(this.write(ssrc, first, timesUs, firstUs));
      this.next += length;
    }
    this.pendingUs.clear();
    return messages;
  }

  private write(ssrc: number, first: number, timesUs: (number | undefined)[], firstUs: number): Uint8Array {
    const reference = Math.floor(firstUs / TICK_US / TICKS_PER_REFERENCE);
    let ticks = reference * TICKS_PER_REFERENCE;
    const deltas: number[] = [];
    const statuses = timesUs.map((us) => {
      if (us === undefined) return STATUS.missing;
      const delta = clamp(Math.floor(us / TICK_US) - ticks, -0x8000, 0x7fff);
      const small = delta >= 0 && delta <= 0xff;
      ticks += delta;
      if (!small) deltas.push(delta >> 8);
      deltas.push(delta);
      return small ? STATUS.smallDelta : STATUS.largeDelta;
    });
    const chunks: number[] = [];
    for (let at = 0; at < statuses.length; at += CHUNK.statuses) {
      const chunk = statuses
        .slice(at, at + CHUNK.statuses)
        .reduce((bits, status, place) => bits | (status << (12 - 2 * place)), CHUNK.header);
      chunks.push(chunk >> 8, chunk);
    }
    const words = [(first << 16) | statuses.length, (reference << 8) | (this.reports++ & 0xff)];
    return writeTransportFeedback(ssrc, words, Uint8Array.from([...chunks, ...deltas]));
  }
}
