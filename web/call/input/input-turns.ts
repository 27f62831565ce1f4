import type { InputSender } from '../../../actors/client/seat/input/input-sender.js';
import type { Turn } from './seat.js';

/** Opens the stream of input for as long as any part of the page uses it, so that others can have a turn between. */
export class InputTurns {
  private open: { sender: InputSender; closed: AbortController; turns: Set<Turn> } | undefined;

  /** `changed` is called for each event of the stream, and when it has closed. */
  constructor(private readonly changed: () => void) {}

  get sender(): InputSender | undefined {
    return this.open?.sender;
  }

  take(dial: () => InputSender): Turn {
    const { sender, closed, turns } = (this.open ??= this.follow(dial()));
    const turn: Turn = { sender, signal: closed.signal, end: () => void turns.delete(turn) };
    turns.add(turn);
    return turn;
  }

  close(): void {
    const { open } = this;
    this.open = undefined;
    open?.closed.abort();
    open?.sender.close();
    this.changed();
  }

  /** The sender's machine ticks while it is open, so a stream that nobody needs is soon noticed. */
  private follow(sender: InputSender) {
    const turns = new Set<Turn>();
    sender.actor.subscribe((snapshot) => {
      if (sender !== this.sender) return;
      // What is still on its way, or lost and not yet seen, keeps the stream open.
      const done = () => sender.settled || (snapshot.matches('stopped') && !sender.losses.any);
      if (turns.size === 0 && done()) this.close();
      else this.changed();
    });
    return { sender, closed: new AbortController(), turns };
  }
}
