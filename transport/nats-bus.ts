import { randomUUID } from 'node:crypto';
import { ErrorCode, type Msg, type NatsConnection } from 'nats';
import { mergeMap, Subscription, type Observable } from 'rxjs';
import { COMMANDS, isCommand, type CommandInfo } from '../config/commands.js';
import { codeOf, FarcamError, messageOf } from '../model/errors.js';
import type { Broker } from './broker.js';
import { NobodyAnswersError, subjects, type Bus, type Reply, type Served } from './bus.js';
import { keepLastState, SERVICE } from './directory.js';

/** Opening a device, or a URL, is part of some commands. */
const REQUEST_MS = 15_000;

/** Closing it closes the broker's connection. */
export class NatsBus implements Bus {
  private readonly subscriptions = new Subscription();

  constructor(readonly broker: Broker) {}

  publish(subject: string, body: object): void {
    this.broker.publish(subject, JSON.stringify(body));
  }

  watch(name: string, topic: 'stats' | 'inspect'): Observable<{ name: string; body: object }> {
    return this.broker.messages(subjects[topic](name)).pipe(
      mergeMap((message) => {
        try {
          return [{ name: message.subject.split('.')[1] ?? '', body: { ...message.json<object>() } }];
        } catch {
          return [];
        }
      }),
    );
  }

  serve(served: Served): void {
    // A connection that closes meanwhile is replaced, and then this runs again.
    this.subscriptions.add(
      this.broker.connection$.subscribe(
        (connection) => void (connection && this.register(connection, served).catch(() => {})),
      ),
    );
    this.subscriptions.add(keepLastState(this.broker, served));
  }

  async request(name: string, command: string, body: object): Promise<Reply> {
    const { connection } = this.broker;
    if (!connection) throw new FarcamError('There is no connection to the NATS broker.');
    try {
      const info: CommandInfo | undefined = isCommand(command) ? COMMANDS[command] : undefined;
      const timeout = info?.seconds === undefined ? REQUEST_MS : info.seconds * 1000;
      return (
        await connection.request(subjects.control(name, command), JSON.stringify(body), { timeout })
      ).json<Reply>();
    } catch (error) {
      const unanswered: (string | undefined)[] = [ErrorCode.NoResponders, ErrorCode.Timeout];
      if (unanswered.includes(codeOf(error))) throw new NobodyAnswersError(name);
      throw new FarcamError(`The request to "${name}" failed: ${messageOf(error)}`);
    }
  }

  close(): Promise<void> {
    this.subscriptions.unsubscribe();
    return this.broker.close();
  }

  private async register(connection: NatsConnection, served: Served): Promise<void> {
    const { name, role, version, stages } = served;
    const service = await connection.services.add({
      name: SERVICE,
      version,
      description: `Farcam ${role}`,
      metadata: { name, role, stages: stages.join(' ') },
      statsHandler: () => Promise.resolve(served.summary()),
      // A queue of its own, since each process of a name has other commands.
      queue: randomUUID(),
    });
    service.addEndpoint('ctl', {
      subject: subjects.control(name, '*'),
      // It fails only if the connection closed while the command ran, and then nobody is left to tell.
      handler: (error, message) => void (error ?? this.answer(served, message).catch(() => {})),
    });
  }

  private async answer({ name, respond }: Served, message: Msg): Promise<void> {
    const reply = await respond(
      message.subject.slice(subjects.control(name, '').length),
      message.string(),
      Boolean(message.reply),
    );
    if (!reply) return;
    const bytes = Buffer.from(JSON.stringify(reply));
    message.respond(
      bytes.length <= this.broker.maxPayload
        ? bytes
        : JSON.stringify({ ok: false, error: "The reply is over the broker's payload limit." }),
    );
  }
}
