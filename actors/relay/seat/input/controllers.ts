// Who has the keyboard and mouse, and by which stream.
import { MAX_INPUT_DELAY_US, type InputSession, type SeatToClient } from '../../../../model/seat.js';
import type { Reply } from '../../../../transport/bus.js';
import type { InputPlayer } from './input-player.js';

const KEPT_REPLIES = 16;

interface Controller {
  name: string;
  session: InputSession | undefined;
  /** Undefined between two streams of a session. */
  link: SeatToClient | undefined;
}

/** A stream that is neither refused nor in control is of a session that has ended or moved on. */
export class Controllers {
  private current: Controller | undefined;
  /** Of the session's latest commands, by their ids. */
  private readonly replies = new Map<number, Promise<Reply>>();

  constructor(private readonly player: InputPlayer) {}

  /** A session without a stream keeps others out for as long as its input could still come. */
  get name(): string | undefined {
    const { current, player } = this;
    const expected = !player.stopped && player.silentUs <= MAX_INPUT_DELAY_US;
    return current?.link || expected ? current?.name : undefined;
  }

  has(link: SeatToClient): boolean {
    return link === this.current?.link;
  }

  /** Returns why not, if it is refused. A controller's own new session replaces its old one. */
  admit(link: SeatToClient, session: InputSession | undefined): string | undefined {
    const { current } = this;
    const name = link.identity?.name ?? '';
    if (session && name === current?.name && session.id === current.session?.id) {
      if (session.attempt > current.session.attempt) this.hand({ name, session, link });
      return undefined;
    }
    if (this.name !== undefined && this.name !== name) return `${this.name} has the keyboard and mouse.`;
    // How much of it was typed is no longer known, so nothing of it may be typed again.
    if (session?.resumes) return undefined;
    current?.link?.send({
      type: 'refusal',
      code: 'taken-over',
      detail: 'The same credential took control elsewhere.',
    });
    this.hand({ name, session, link });
    this.replies.clear();
    this.player.begin();
    return undefined;
  }

  /** A session asks again on each new stream, and must get the answer of the one run. */
  answerOnce(id: number, run: () => Promise<Reply>): Promise<Reply> {
    const { replies } = this;
    const reply = replies.get(id) ?? run();
    replies.set(id, reply);
    for (const oldest of replies.keys()) if (replies.size > KEPT_REPLIES) replies.delete(oldest);
    return reply;
  }

  leave(link: SeatToClient): void {
    const { current } = this;
    if (link !== current?.link) return;
    current.link = undefined;
    if (link.identity?.withdrawn) this.player.stop("The controller's credential is no longer valid.");
    else if (!current.session) this.player.finish();
  }

  private hand(next: Controller): void {
    const before = this.current?.link;
    this.current = next;
    before?.close();
  }
}
