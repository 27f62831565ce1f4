// One session's inputs, kept from when they are done until the host has taken them.
import type { Input, InputSession, Progress, SeatRequest } from '../../../../model/seat.js';

interface Entry {
  input: Input;
  seq: number;
  atUs: number;
  /** Fixed at its first sending, so that it keeps its place in time on any later stream. */
  seenUs?: number;
}

export class InputLog {
  /** Whether the relay has answered, so that its clock is known. */
  answered = false;
  /** The number of the latest paste. */
  pasteSeq = 0;
  private readonly id = crypto.randomUUID();
  private entries: Entry[] = [];
  private attempt = 0;
  private numbered = 0;
  private sent = 0;
  private received = 0;
  /** When the stream last delivered, or last had nothing to deliver. */
  private movedUs = 0;

  get waiting(): readonly Pick<Entry, 'input' | 'atUs'>[] {
    return this.entries;
  }

  add(input: Input, atUs: number): void {
    this.entries.push({ input, atUs, seq: ++this.numbered });
    if (input.kind === 'paste') this.pasteSeq = this.numbered;
  }

  /** For a new stream, which gets all again that the relay has not confirmed. */
  reopen(): InputSession {
    this.sent = this.received;
    return { id: this.id, attempt: ++this.attempt, resumes: this.answered };
  }

  /** What the present stream has not had yet. `offsetUs` is this clock minus the relay's. */
  unsent(offsetUs: number, nowUs: number): SeatRequest[] {
    if (!this.answered) return [];
    if (this.sent === this.received) this.movedUs = nowUs;
    const entries = this.entries.slice(this.entries.length - (this.numbered - this.sent));
    this.sent = this.numbered;
    return entries.map((entry) => {
      const { input, seq, atUs } = entry;
      return { type: 'input', input, seq, seenUs: (entry.seenUs ??= atUs - offsetUs) };
    });
  }

  /** The relay tells of its progress at the start of each stream, and then only when there is some. */
  follow({ received, taken }: Omit<Progress, 'stopped'>, nowUs: number): void {
    this.movedUs = nowUs;
    this.received = Math.min(Math.max(this.received, received), this.numbered);
    this.sent = Math.max(this.sent, this.received);
    this.entries = this.entries.filter(({ seq }) => seq > Math.min(taken, this.received));
  }

  stuckUs(nowUs: number): number {
    return this.sent > this.received ? nowUs - this.movedUs : 0;
  }
}
