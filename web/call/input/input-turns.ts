import type { InputSender } from '../../../actors/client/seat/input/input-sender.js';
import type { Turn } from './seat.js';

/** Opens the stream of input for as long as any part of the page uses it, so that others can have a turn between. */
export class InputTurns {
  private open: { sender: InputSender; closed: AbortController; turns: Set<Turn> } | undefined;

  get sender(): InputSender | undefined {
    return this.open?.sender;
  }

  take(dial: () => InputSender): Turn {
    const { sender, closed, turns } = (this.open ??= {
      sender: dial(),
      closed: new AbortController(),
      turns: new Set(),
    });
    const turn: Turn = { sender, signal: closed.signal, end: () => void turns.delete(turn) };
    turns.add(turn);
    return turn;
  }

  /** Call it often. What is still on its way, or lost and not yet seen, keeps the stream open. */
  closeIfDone(): void {
    const { open } = this;
    const unmissed = open?.sender.actor.getSnapshot().matches('stopped') && !open.sender.losses.any;
    if (open?.turns.size === 0 && (open.sender.settled || unmissed)) this.close();
  }

  close(): void {
    const { open } = this;
    this.open = undefined;
    open?.closed.abort();
    open?.sender.close();
  }
}
