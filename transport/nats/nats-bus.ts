import type { Msg } from 'nats';
import { firstValueFrom, mergeMap, Subscription, takeUntil, timer, type Observable } from 'rxjs';
import * as z from 'zod';
import type { CommandInfo } from '../../config/commands/command-info.js';
import { COMMANDS, isCommand, type CommandName } from '../../config/commands/commands.js';
import { name as nameSchema } from '../../config/settings/values.js';
import { FarcamError, messageOf } from '../../model/errors.js';
import { MAX_CONTROL_BYTES } from '../../model/limits.js';
import { NobodyAnswersError, subjects, type Bus, type Reply, type Served } from '../bus.js';
import { answersTo, bodyOf, BrokerLostError, isInbox } from './answers.js';
import type { Broker } from './broker.js';
import { DeniedError } from './broker-errors.js';
import { keepLastState } from './last-state.js';
import { keepRegistered } from './registration.js';

/** Opening a device, or a URL, is part of some commands. */
const REQUEST_MS = 15_000;
/** Commands whose replies hold media. */
const MEDIA_COMMANDS: readonly string[] = ['preview'] satisfies CommandName[];
const NEEDS_TLS: Reply = {
  ok: false,
  error: 'Beyond loopback, a picture crosses a broker only with TLS. Write tls:// in --nats, at both ends.',
};

const replySchema = z.union([
  z.looseObject({ ok: z.literal(true) }),
  z.looseObject({ ok: z.literal(false), error: z.string() }),
]);

/** The shape of a report. It keeps out JetStream's receipts, which go to any subject that a publisher names. */
const REPORTS: Record<'stats' | 'inspect', z.ZodType<object>> = {
  stats: z.looseObject({ health: z.string() }),
  inspect: z.looseObject({ stage: z.string() }),
};

/** Closing it closes the broker's connection. */
export class NatsBus implements Bus {
  readonly way = 'broker';
  private readonly subscriptions = new Subscription();

  constructor(readonly broker: Broker) {}

  publish(subject: string, body: object): void {
    this.broker.publish(subject, JSON.stringify(body));
  }

  watch(name: string, topic: 'stats' | 'inspect'): Observable<{ name: string; body: object }> {
    return this.broker.messages(subjects[topic](name)).pipe(
      mergeMap((message) => {
        // The broker vouches for the name in the subject, and for none in the body.
        const sender = nameSchema.safeParse(message.subject.split('.')[1]).data;
        const body = message.data.length <= MAX_CONTROL_BYTES && bodyOf(message, REPORTS[topic]);
        if (!sender || !body) return [];
        return [{ name: sender, body: 'name' in body ? { ...body, name: sender } : body }];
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
    const { summary } = served;
    if (!summary) return;
    this.subscriptions.add(keepRegistered(this.broker, { ...served, summary }));
    this.subscriptions.add(keepLastState(this.broker, { ...served, summary }));
  }

  async request(name: string, command: string, body: object): Promise<Reply> {
    if (!this.broker.connection) throw new FarcamError('There is no connection to the NATS broker.');
    const refusal = this.refusalOf(command);
    if (refusal) return refusal;
    const info: CommandInfo | undefined = isCommand(command) ? COMMANDS[command] : undefined;
    const answers$ = answersTo(this.broker, subjects.control(name, command), JSON.stringify(body)).pipe(
      takeUntil(timer(info?.seconds === undefined ? REQUEST_MS : info.seconds * 1000)),
    );
    const answer = await firstValueFrom(answers$, { defaultValue: undefined }).catch((error) => {
      if (error instanceof DeniedError) throw error;
      if (error instanceof BrokerLostError)
        throw new FarcamError(`Lost the NATS broker before "${name}" answered.`);
      throw new FarcamError(`The request to "${name}" failed: ${messageOf(error)}`);
    });
    if (!answer) throw new NobodyAnswersError(name);
    const reply = bodyOf(answer, replySchema);
    if (!reply) throw new FarcamError(`What "${name}" answered is not a reply of Farcam's.`);
    return reply;
  }

  close(): Promise<void> {
    this.subscriptions.unsubscribe();
    return this.broker.close();
  }

  private refusalOf(command: string): Reply | undefined {
    return MEDIA_COMMANDS.includes(command) && !this.broker.confidential ? NEEDS_TLS : undefined;
  }

  private async answer({ name, respond }: Served, message: Msg): Promise<void> {
    if (message.reply && !isInbox(message.reply)) return;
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
