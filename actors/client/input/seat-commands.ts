// Commands about the seat, on a stream of input.
import { attempt, FarcamError } from '../../../model/errors.js';
import type { SeatConnection } from '../seat-connection.js';

interface Asked {
  name: string;
  body: string;
  /** Whether a stream has had it. A command is never sent twice, since it may have run. */
  sent: boolean;
  resolve: (reply: Record<string, unknown>) => void;
  reject: (error: Error) => void;
}

export class OldRelayError extends FarcamError {}

export class SeatCommands {
  private readonly asked = new Map<number, Asked>();
  private count = 0;
  /** Whether the relay knows sessions, and so commands. */
  private understood = false;

  constructor(private readonly connection: SeatConnection) {
    connection.events$.subscribe((event) => {
      if (event.type === 'progress') this.understood = true;
      if (event.type === 'ping') this.flush();
      if (event.type === 'reply') this.settle(event.id, event.body);
    });
    connection.renewed$.subscribe(() =>
      this.fail('The connection was lost before the relay answered.', true),
    );
    connection.actor.subscribe(({ value, context }) => {
      if (value.link === 'refused' || value.link === 'backoff') this.fail(context.reason);
    });
  }

  /** Resolves with the reply's fields, and rejects with a refusal or when the stream fails. */
  ask(name: string, body: object = {}): Promise<Record<string, unknown>> {
    return new Promise((resolve, reject) => {
      this.asked.set(++this.count, { name, body: JSON.stringify(body), sent: false, resolve, reject });
      const { link, reason } = this.connection.state;
      if (link === 'refused') this.fail(reason);
      if (link === 'streaming') this.flush();
    });
  }

  get pending(): boolean {
    return this.asked.size > 0;
  }

  close(): void {
    this.fail('The connection was closed before the relay answered.');
  }

  private flush(): void {
    if (!this.understood)
      return this.fail('The relay is too old for this. Upgrade it.', false, OldRelayError);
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

  private fail(reason: string, onlySent = false, Kind = FarcamError): void {
    for (const [id, { sent, reject }] of this.asked) {
      if (onlySent && !sent) continue;
      this.asked.delete(id);
      reject(new Kind(reason));
    }
  }
}
