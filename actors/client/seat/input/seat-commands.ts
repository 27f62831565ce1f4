// Commands about the seat, on a stream of input. Each is asked again on a new stream, and the relay runs it once.
import { attempt, FarcamError } from '../../../../model/errors.js';
import type { SeatConnection } from '../seat-connection.js';

interface Asked {
  name: string;
  body: string;
  /** Whether the present stream has had it. */
  sent: boolean;
  resolve: (reply: Record<string, unknown>) => void;
  reject: (error: Error) => void;
}

export class SeatCommands {
  private readonly asked = new Map<number, Asked>();
  private count = 0;

  constructor(private readonly connection: SeatConnection) {
    connection.events$.subscribe((event) => {
      if (event.type === 'ping') this.flush();
      if (event.type === 'reply') this.settle(event.id, event.body);
    });
    connection.renewed$.subscribe(() => this.asked.forEach((asked) => (asked.sent = false)));
    connection.actor.subscribe(({ value, context }) => value.link === 'refused' && this.fail(context.reason));
  }

  /** Resolves with the reply's fields, and rejects with a refusal or when the relay stays out of reach. */
  ask(name: string, body: object = {}): Promise<Record<string, unknown>> {
    return new Promise((resolve, reject) => {
      this.asked.set(++this.count, { name, body: JSON.stringify(body), sent: false, resolve, reject });
      const { link, reason } = this.connection.state;
      if (link === 'refused') this.fail(reason);
      if (link === 'streaming') this.flush();
    });
  }

  /** Gives up all that wait for an answer. */
  fail(reason: string): void {
    for (const { reject } of this.asked.values()) reject(new FarcamError(reason));
    this.asked.clear();
  }

  private flush(): void {
    for (const [id, asked] of this.asked) {
      if (!asked.sent) this.connection.send({ type: 'command', id, name: asked.name, body: asked.body });
      asked.sent = true;
    }
  }

  private settle(id: number, body: string): void {
    const reply = attempt(() => JSON.parse(body) as { ok?: boolean; error?: string } | null);
    if (reply?.ok) this.asked.get(id)?.resolve(reply);
    else this.asked.get(id)?.reject(new FarcamError(String(reply?.error ?? 'The answer could not be read.')));
    this.asked.delete(id);
  }
}
