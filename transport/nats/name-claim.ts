/**
 * Keeps two relays, or two clients, from sharing a name on a broker.
 *
 * A process listens for claims, asks whether anyone holds its stages, and only then claims them. Of
 * any two, one therefore hears the other before it starts. Claims that cross, or that meet after an
 * outage, are settled by rank. Every subject lies under the name, so a confined user may use it.
 *
 * Rejected: a lease in JetStream. It is optional, and a lease would outlive a process that was killed.
 */
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Msg, NatsConnection } from 'nats';
import { filter, firstValueFrom, interval, merge, ReplaySubject, Subscription } from 'rxjs';
import * as z from 'zod';
import { attempt, UsageError } from '../../model/errors.js';
import type { Log } from '../../model/ports.js';
import { STAGES, type Role } from '../../model/stages.js';
import { subjects } from '../bus.js';
import type { Broker } from './broker.js';
import { messagesOn } from './subscriptions.js';

/** How long a broker that neither answers nor refuses may hold up a start. */
const BROKER_MS = 2000;
/** A holder that is silent for this long has lost its power or its network. The broker notices much later. */
const ASK_MS = 1500;
/** For a claim to cross a cluster. */
const SETTLE_MS = 50;
/** Claims repeat, for the parts of a cluster that find each other again. */
const REPEAT_MS = 2000;
const RETRY_MS = 1000;
const MAX_CLAIM_BYTES = 1024;

const claimSchema = z.object({
  id: z.string(),
  stages: z.array(z.string()),
  /** Since when it has held the name, in Unix time. Absent while it does not. */
  sinceMs: z.number().optional(),
});
type Claim = z.output<typeof claimSchema>;

/** Both sides compare the same values, so they agree even if their clocks do not. */
function outranks(one: Claim, other: Claim): boolean {
  if (one.sinceMs === other.sinceMs) return one.id < other.id;
  return (one.sinceMs ?? Infinity) < (other.sinceMs ?? Infinity);
}

const claimIn = (message: Msg): Claim | undefined =>
  message.data.length > MAX_CLAIM_BYTES ? undefined : attempt(() => claimSchema.parse(message.json()));

export interface Claimant {
  name: string;
  role: Role;
  /** The stages that run in this process. All of them, if left out. */
  only?: readonly string[] | undefined;
  /** Whether the broker is a gateway's. A clash of names there then does not stop the relay from taking local calls. */
  joined?: boolean;
}

export class NameClaim {
  private readonly mine: Claim;
  /** Whether the name is held, after each contest. */
  private readonly held$ = new ReplaySubject<boolean>(1);
  private readonly connecting: Subscription;
  private started = false;
  private waiting = false;

  private constructor(
    private readonly broker: Broker,
    private readonly claimant: Claimant,
    private readonly log: Log,
  ) {
    this.mine = { id: randomUUID(), stages: [...(claimant.only ?? STAGES[claimant.role])] };
    broker.setWithdrawn(this, true);
    // It fails only when the connection closes, and then it runs again on the next.
    this.connecting = broker.dialled$
      .pipe(filter(Boolean))
      .subscribe((connection) => void this.keep(connection).catch(() => {}));
  }

  /**
   * Holds the name until the broker is closed, or throws if it is taken. Without a broker it returns
   * all the same. If the name then proves taken, the process stays off the broker until it is free.
   * So does a whole client from the start: it may be about to take the holder's call over. So does
   * a joined relay.
   */
  static async take(broker: Broker, claimant: Claimant, log: Log): Promise<void> {
    const claim = new NameClaim(broker, claimant, log);
    claim.started = (claimant.role === 'client' || claimant.joined === true) && !claimant.only;
    await within(BROKER_MS, firstValueFrom(broker.tried$.pipe(filter(Boolean))));
    const held = broker.dialled$.value && (await within(BROKER_MS + ASK_MS, firstValueFrom(claim.held$)));
    if (held === false && !claim.started) {
      claim.connecting.unsubscribe();
      throw new UsageError(`${claim.conflict} Stop that one, or choose another --name.`);
    }
    claim.started = true;
  }

  private get conflict(): string {
    const { name, role, only } = this.claimant;
    const what = only ? `The ${only.join(' or ')} stage of "${name}"` : `A ${role} named "${name}"`;
    return `${what} is running already on ${this.broker.name}.`;
  }

  private async keep(connection: NatsConnection): Promise<void> {
    while (!this.connecting?.closed) {
      await this.holdUntilOutranked(connection);
      if (connection.isClosed()) return;
      this.giveWay();
      await sleep(RETRY_MS, null, { ref: false });
    }
  }

  /** Also ends when the connection does. */
  private async holdUntilOutranked(connection: NatsConnection): Promise<void> {
    const { mine } = this;
    const claimSubject = subjects.media(this.claimant.name, `claim.${this.claimant.role}`);
    const holderSubjects = mine.stages.map((stage) => subjects.media(this.claimant.name, `holder.${stage}`));
    const holding = new Subscription();
    const ended = new Promise<void>((resolve) => holding.add(() => resolve()));
    const announce = () => connection.isClosed() || connection.publish(claimSubject, JSON.stringify(mine));
    // One that held the name before an outage goes on at once.
    let claimed = mine.sinceMs !== undefined;

    const hear = (message: Msg): void => {
      const theirs = claimIn(message);
      if (!theirs || theirs.id === mine.id || !theirs.stages.some((stage) => mine.stages.includes(stage)))
        return;
      if (claimed && outranks(mine, theirs)) announce();
      else holding.unsubscribe();
    };
    holding.add(messagesOn(connection, claimSubject).subscribe(hear));
    holding.add(this.broker.dialled$.subscribe((now) => now === connection || holding.unsubscribe()));
    if (!claimed && (await anyAnswers(connection, holderSubjects))) holding.unsubscribe();
    if (holding.closed) return;

    const questions$ = merge(...holderSubjects.map((subject) => messagesOn(connection, subject)));
    holding.add(questions$.subscribe((question) => question.respond('held')));
    holding.add(interval(REPEAT_MS).subscribe(announce));
    claimed = true;
    announce();
    await Promise.race([connection.flush().then(() => sleep(SETTLE_MS)), ended]);
    if (!holding.closed) this.hold();
    await ended;
  }

  private hold(): void {
    if (this.waiting)
      this.log('info', `The name "${this.claimant.name}" is free, and now this process has it.`);
    this.waiting = false;
    this.mine.sinceMs ??= Date.now();
    this.broker.setWithdrawn(this, false);
    this.held$.next(true);
  }

  private giveWay(): void {
    if (this.started && !this.waiting)
      this.log('error', `${this.conflict} This one takes no commands meanwhile. Calls over gRPC go on.`);
    this.waiting = true;
    delete this.mine.sinceMs;
    this.broker.setWithdrawn(this, true);
    this.held$.next(false);
  }
}

/** The broker itself says at once when nobody listens. A question that it denies counts as unanswered. */
function anyAnswers(connection: NatsConnection, asked: readonly string[]): Promise<boolean> {
  return Promise.any(asked.map((subject) => connection.request(subject, '', { timeout: ASK_MS }))).then(
    () => true,
    () => false,
  );
}

/** Undefined if it takes longer. */
function within<T>(limitMs: number, work: Promise<T>): Promise<T | undefined> {
  return Promise.race([work, sleep(limitMs, undefined, { ref: false })]);
}
