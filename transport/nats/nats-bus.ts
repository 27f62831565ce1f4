import { ErrorCode, type Msg } from 'nats';
import { mergeMap, Subscription, type Observable } from 'rxjs';
import type { CommandInfo } from '../../config/commands/command-info.js';
import { COMMANDS, isCommand, type CommandName } from '../../config/commands/commands.js';
import { codeOf, FarcamError, messageOf } from '../../model/errors.js';
import { MAX_CONTROL_BYTES } from '../../model/limits.js';
import { NobodyAnswersError, subjects, type Bus, type Reply, type Served } from '../bus.js';
import type { Broker } from './broker.js';
import { throwIfDenied } from './broker-errors.js';
import { keepLastState } from './directory.js';
import { keepRegistered } from './registration.js';

/** Opening a device, or a URL, is part of some commands. */
const REQUEST_MS = 15_000;
/** Commands whose replies hold media. */
const MEDIA_COMMANDS: readonly string[] = ['preview'] satisfies CommandName[];
const NEEDS_TLS: Reply = {
  ok: false,
  error: 'Beyond loopback, a picture crosses a broker only with TLS. Write tls:// in --nats, at both ends.',
};

const WITHHELD: Reply = {
  ok: false,
  error: 'With "--nats-calls paired", no picture crosses the broker. Use the relay\'s own inspector.',
};

/** Closing it closes the broker's connection. */
export class NatsBus implements Bus {
  readonly way = 'broker';
  private readonly subscriptions = new Subscription();
  /** The answer to a command whose reply would hold media, if that may not cross the broker. */
  private mediaRefusal: Reply | undefined;

  constructor(readonly broker: Broker) {
    this.mediaRefusal = broker.confidential ? undefined : NEEDS_TLS;
  }

  /** For a broker that is only trusted to carry. */
  withholdMedia(): void {
    this.mediaRefusal = WITHHELD;
  }

  publish(subject: string, body: object): void {
    this.broker.publish(subject, JSON.stringify(body));
  }

  watch(name: string, topic: 'stats' | 'inspect'): Observable<{ name: string; body: object }> {
    return this.broker.messages(subjects[topic](name)).pipe(
      mergeMap((message) => {
        if (message.data.length > MAX_CONTROL_BYTES) return [];
        try {
          return [{ name: message.subject.split('.')[1] ?? '', body: { ...message.json<object>() } }];
        } catch {
          return [];
        }
      }),
    );
  }

  serve(served: Served): void {
    // Commands do not depend on the services API, which a broker may deny.
    const commands$ = this.broker.messages(subjects.control(served.name, '*'));
    // It fails only if the connection closed while the command ran, and then nobody is left to tell.
    this.subscriptions.add(
      commands$.subscribe((message) => void this.answer(served, message).catch(() => {})),
    );
    this.subscriptions.add(keepRegistered(this.broker, served));
    this.subscriptions.add(keepLastState(this.broker, served));
  }

  async request(name: string, command: string, body: object): Promise<Reply> {
    const { connection } = this.broker;
    if (!connection) throw new FarcamError('There is no connection to the NATS broker.');
    const refusal = this.refusalOf(command);
    if (refusal) return refusal;
    try {
      const info: CommandInfo | undefined = isCommand(command) ? COMMANDS[command] : undefined;
      const timeout = info?.seconds === undefined ? REQUEST_MS : info.seconds * 1000;
      return (
        await connection.request(subjects.control(name, command), JSON.stringify(body), { timeout })
      ).json<Reply>();
    } catch (error) {
      throwIfDenied(error);
      if (connection.isClosed()) throw new FarcamError(`Lost the NATS broker before "${name}" answered.`);
      const unanswered: (string | undefined)[] = [ErrorCode.NoResponders, ErrorCode.Timeout];
      if (unanswered.includes(codeOf(error))) throw new NobodyAnswersError(name);
      throw new FarcamError(`The request to "${name}" failed: ${messageOf(error)}`);
    }
  }

  close(): Promise<void> {
    this.subscriptions.unsubscribe();
    return this.broker.close();
  }

  private refusalOf(command: string): Reply | undefined {
    return MEDIA_COMMANDS.includes(command) ? this.mediaRefusal : undefined;
  }

  private async answer({ name, respond }: Served, message: Msg): Promise<void> {
    const command = message.subject.slice(subjects.control(name, '').length);
    const reply =
      this.refusalOf(command) ?? (await respond(command, message.string(), Boolean(message.reply)));
    if (!reply) return;
    const bytes = Buffer.from(JSON.stringify(reply));
    message.respond(
      bytes.length <= this.broker.maxPayload
        ? bytes
        : JSON.stringify({ ok: false, error: "The reply is over the broker's payload limit." }),
    );
  }
}
